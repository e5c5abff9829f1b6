"""scripts/tidy.py, on a small repository of its own. It needs clang-tidy, so CI's `tidy` stage runs it."""

import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

SCRIPT = Path(__file__).resolve().parents[1] / "scripts/tidy.py"
FILES = {
    ".gitignore": "build/\n",
    ".clang-tidy": "Checks: modernize-use-nullptr\nWarningsAsErrors: '*'\n",
    "low/CMakeLists.txt": "",
    "low/sum.h": "#pragma once\nint sum();\n",
    "low/sum.cpp": '#include "sum.h"\nint sum() { return 1; }\n',
    "low/twice.h": '#pragma once\n#include "sum.h"\ninline int twice() { return 2 * sum(); }\n',
    "low/user.cpp": '#include "twice.h"\nint user() { return twice(); }\n',
    "high/other.cpp": "int other() { return 3; }\n",
}


class TidyTest(unittest.TestCase):
    def setUp(self):
        self.root = Path(self.enterContext(tempfile.TemporaryDirectory()))
        for name, text in FILES.items():
            self.write(name, text)
        commands = [{"file": str(self.root / name),
                     "command": f"c++ -std=c++20 -o {Path(name).parent}.dir/{name}.o -c {name}"}
                    for name in FILES if name.endswith(".cpp")]
        self.write("build/compile_commands.json", json.dumps(commands))
        git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
        for words in (["init", "--quiet"], ["add", "."], ["commit", "--quiet", "--message=base"]):
            subprocess.run([*git, *words], cwd=self.root, check=True, capture_output=True)

    def write(self, name, text):
        (self.root / name).parent.mkdir(exist_ok=True)
        (self.root / name).write_text(text)

    def tidy(self, code):
        done = subprocess.run([sys.executable, "-B", SCRIPT, "build"], cwd=self.root, capture_output=True, text=True,
                              env={**os.environ, "LEEWAY_BASE": ""})
        self.assertEqual(done.returncode, code, done.stdout + done.stderr)
        return done.stdout

    def test_with_no_change_all_files_are_checked(self):
        self.assertIn("Checking 5 of 5", self.tidy(0))

    def test_a_changed_header_brings_in_all_that_includes_it(self):
        self.write("low/sum.h", FILES["low/sum.h"] + "int more();\n")
        self.assertIn("Checking 4 of 5", self.tidy(0))

    def test_a_changed_build_file_brings_in_its_folder(self):
        self.write("low/CMakeLists.txt", "# changed\n")
        self.assertIn("Checking 4 of 5", self.tidy(0))

    def test_a_finding_fails(self):
        self.write("high/other.cpp", "int* other() { return 0; }\n")
        self.assertRegex(self.tidy(1), r"(?s)Checking 1 of 5.*other\.cpp.*modernize-use-nullptr")

    def test_a_finding_of_the_analyzer_in_a_later_source_of_a_batch_has_its_own_file_and_line(self):
        self.write(".clang-tidy", "Checks: clang-analyzer-core.DivideZero\nWarningsAsErrors: '*'\n")
        self.write("low/user.cpp", FILES["low/user.cpp"] + "int half(int n) { int zero = 0; return n / zero; }\n")
        self.assertRegex(self.tidy(1), r"low/user\.cpp:3:42: error: Division by zero")

    def test_a_folder_has_its_own_settings(self):
        self.write("high/.clang-tidy", "Checks: modernize-use-using\nWarningsAsErrors: '*'\n")
        self.write("high/other.cpp", "typedef int Other;\n")
        self.assertRegex(self.tidy(1), r"high/other\.cpp:1:.*modernize-use-using")

    def test_a_source_that_compiles_only_in_its_batch_fails(self):
        self.write("low/user.cpp", "int user() { return sum(); }\n")
        subprocess.run(["c++", "-fsyntax-only", "-include", "low/sum.cpp", "low/user.cpp"], cwd=self.root, check=True)
        self.assertRegex(self.tidy(1), r"user\.cpp.*undeclared identifier 'sum'")

    def test_a_header_that_compiles_only_after_another_fails(self):
        self.write("low/twice.h", "#pragma once\ninline int twice() { return 2 * sum(); }\n")
        self.write("low/user.cpp", '#include "sum.h"\n' + FILES["low/user.cpp"])
        self.assertRegex(self.tidy(1), r"twice\.h.*undeclared identifier 'sum'")


if __name__ == "__main__":
    unittest.main()
