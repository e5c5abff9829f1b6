"""Every test that field_cases.md names is in the sources."""

import ast
import re
import unittest
from pathlib import Path

TESTS = Path(__file__).resolve().parent
LITERAL = r'"((?:[^"\\]|\\.)*)"'


def ctest_names():
    """Those of Catch2's cases, each with the prefix of its program."""
    for lists in TESTS.rglob("CMakeLists.txt"):
        calls = re.findall(r"(?:leeway_tests\((\w+)|target_sources\((\w+)_tests)([^)]*)\)", lists.read_text())
        for declared, extended, arguments in calls:
            for source in re.findall(r"\S+\.cpp", arguments):
                text = (lists.parent / source).read_text(encoding="utf-8")
                for title in re.finditer(rf"(?m)^TEST_CASE\((?:\s*{LITERAL})+", text):
                    yield f"{declared or extended}:" + "".join(re.findall(LITERAL, title[0]))


def script_names():
    """The names that CTest gives to the cases of the core's scripts."""
    for path in (TESTS / "dispatcher/executive/scripts").rglob("*.script"):
        for title in re.findall(r"(?m)^case +(.*\S)", path.read_text(encoding="utf-8-sig")):
            yield f"dispatcher:{title}"


def unittest_names():
    for path in (TESTS / "live").glob("*_test.py"):
        for case in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(case, ast.ClassDef):
                yield from (f"{path.stem}.{case.name}.{method.name}" for method in case.body
                            if isinstance(method, ast.FunctionDef) and method.name.startswith("test_"))


def rows():
    """Each trouble, with its names."""
    for line in (TESTS / "field_cases.md").read_text(encoding="utf-8").splitlines():
        if line.startswith("|"):
            trouble, tests = (cell.strip() for cell in line.strip("|").split("|"))
            if trouble not in ("trouble", "---"):
                yield trouble, re.findall("`([^`]+)`", tests)


class FieldCasesTest(unittest.TestCase):
    def test_each_trouble_has_a_test(self):
        self.assertTrue(list(rows()))
        self.assertEqual([trouble for trouble, names in rows() if not names], [])

    def test_each_name_exists(self):
        known = {*ctest_names(), *script_names(), *unittest_names()}
        for trouble, names in rows():
            for name in names:
                is_bench = name.startswith("bench/") and (TESTS.parent / name.split()[0]).is_file()
                with self.subTest(trouble):
                    self.assertTrue(is_bench or name in known, f"there is no test {name!r}")

    def test_no_script_case_has_the_title_of_a_test_in_cpp(self):
        self.assertEqual(set(script_names()) & set(ctest_names()), set())


if __name__ == "__main__":
    unittest.main()
