"""The script runner can fail, says where and why, and gives CTest its cases. Arguments: the runner, and ctest."""

import json
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

RUNNER, CTEST = sys.argv[1:3]

TASK = "durative a 10\nplan 0: (a) [10]\n"
START = "0 tick\n  dispatch (a) at 0.000 for 10.000\n"
CASE = "case one\n" + TASK + START  # Five lines.
END = "4 finished (a)\n  ack (a)\n  done success\n"


class RunnerTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def write(self, name, text):
        (self.folder / name).write_bytes(text.encode())

    def run_program(self, *command):
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=60)
        return done.returncode, done.stderr + done.stdout

    def play(self, text, *title):
        self.write("a.script", text)
        return self.run_program(RUNNER, "a.script", *title)

    def assert_passes(self, text):
        self.assertEqual(self.play(text), (0, "1 of 1 passed\n"))

    def assert_each_fails(self, *rows):
        for text, line, cause in rows:
            with self.subTest(text):
                code, output = self.play(text)
                self.assertEqual(code, 1, output)
                self.assertTrue(output.startswith(f"a.script:{line}: "), output)
                self.assertIn(cause, output)

    def ctest(self, *arguments, runner=RUNNER):
        self.write("CTestTestfile.cmake", f'set(script_runner "{runner}")\nset(script_folder "{self.folder}")\n'
                   f'include("{Path(__file__).resolve().with_name("add_cases.cmake")}")\n')
        return self.run_program(CTEST, *arguments)

    def test_an_answer_that_is_wrong_missing_or_extra_fails(self):
        self.assert_passes(CASE + END)
        self.assert_each_fails(
            (CASE + END.replace("success", "failed"), 8, "expected: done failed\n  but got:  done success"),
            (CASE + "4 finished (a)\n  ack (a)\n", 6, "expected: nothing more\n  but got:  done success"),
            (CASE + "4 finished (a)\n", 6, "As played:\n" + START + END),
            (CASE + END + "  halt\n", 9, "expected: halt\n  but got:  nothing more"),
            (CASE + "validate\n  invalid\n", 7, "but got:  valid"))

    def test_shows_and_lacks_look_only_at_the_answers(self):
        case = "case one\n" + TASK + "0 tick\n"
        self.assert_passes(case + "shows dispatch (a)\nlacks tick\n")
        self.assert_each_fails(
            (case + "shows dispatch\nshows done\n", 6, "no answer has 'done'"),
            (case + "lacks dispatch\n", 5, "an answer has 'dispatch'"),
            (CASE + "shows dispatch\n", 5, "lists no answers"),
            (case + "shows dispatch\n  halt\n", 6, "takes no indented lines"))

    def test_each_variant_and_each_value_is_played_on_a_new_core(self):
        self.assert_passes(CASE + "variant\n" + END + "variant\n" + END)
        lets = "let $x = 1 | 2\nlet $y = 3\n  4\n"
        self.assert_each_fails(
            (CASE + "variant\n" + END + "variant late\n5 finished (a)\n", 11, "in a.script:10: variant late"),
            ("case one\n" + lets + "durative a $x$y\nplan 0: (a) [$x$y]\n0 tick\nlacks for 24\n", 8,
             "with $x = 2\nwith $y = 4"))

    def test_examples_come_from_the_file_or_from_the_shared_one(self):
        self.write("examples.script", "example task\n" + TASK)
        self.assert_passes("case one\nuse begun\n" + END + "example begun\nuse task\n" + START)
        self.assert_each_fails(("example task\n" + TASK + CASE, 1, "examples.script:1 has the same name"))

    def test_a_step_may_have_arguments(self):
        self.assert_passes("case one\ndomain (define (domain d) (:action go :parameters (?x)))\n"
                           "problem (define (problem p) (:objects far) (:init) (:goal (and)))\nplan (go far)\n"
                           "0 tick\n1 finished (go far)\nshows done success\n")

    def test_a_malformed_file_fails(self):
        self.assert_each_fails(
            ("; Nothing.\n", 1, "has no case"),
            ("case one\n" + TASK, 1, "there is no script"),
            ("case one\n" + TASK + "variant\n" + START + "variant\n", 7, "there is no script"),
            (CASE + CASE, 6, "a.script:1 has the same title"),
            ("case\n", 1, "needs a text"),
            (TASK + CASE, 1, "belongs to no case"),
            (CASE + " halt\n", 6, "needs two spaces"),
            (CASE + "confg {}\n", 6, "did you mean 'config'?"),
            (CASE + "use other\n", 6, "no example 'other'"),
            (CASE + "use loop\nexample loop\nuse loop\n", 8, "uses itself"),
            (CASE + "init $x\n", 6, "no 'let' gives $x"),
            (CASE + "let $x = 1\n", 6, "nothing uses $x"),
            (CASE + "let $x =\n", 6, "expected 'let"),
            (CASE + "let $x = 1\nlet $x = 2\n", 7, "has its values already"))

    def test_a_malformed_task_or_setting_fails(self):
        self.assert_each_fails(
            (CASE + "durative b\n", 6, "expected 'durative"),
            (CASE + "durative b 5 need (at start (p))\n", 6, "expected 'durative"),
            (CASE + "domain (define)\n", 2, "cannot be combined"),
            ("case one\ndomain (define)\n0 tick\n", 2, "need each other"),
            (CASE + "pacing fast\n", 6, "takes logical or exact"),
            (CASE + "config {}\nconfig {}\n", 7, "given twice"),
            (CASE + "config {\n", 4, "config.json:1"),
            (CASE + "init (nothing)\n", 4, "unknown predicate 'nothing'"),
            (CASE + "goal (p)\n", 4, "invalid plan"))

    def test_a_malformed_request_fails(self):
        self.assert_each_fails(*((CASE + request + "\n", 6, cause) for request, cause in [
            ("1x tick", "'1x' is not a time"),
            ("1", "a verb is missing"),
            ("1 finish (a)", "unknown verb 'finish'"),
            ("1 finished", "a step is missing"),
            ("1 finished (b)", "no step (b)"),
            ("1 finished #1x", "'#1x' is not an id"),
            ("1 tick now", "unexpected 'now'"),
            ("1 fact (p) yes", "neither true nor false"),
            ("1 reorder (a) 0", "a duration is missing"),
            ("simulate factor=x", "'x' is not a number"),
            ("simulate slowly", "not 'slowly'")]))

    def test_a_title_selects_one_case_and_has_to_exist(self):
        text = CASE + "case two\n" + TASK + "0 tick\n"
        self.assertEqual(self.play(text, "one")[0], 0)
        self.assertEqual(self.play(text, "two")[0], 1)
        self.assertEqual(self.play(text, "three"), (1, "a.script: there is no case 'three'\n"))

    def test_line_ends_a_byte_order_mark_and_trailing_spaces_change_nothing(self):
        for text in (CASE + "\n; A remark.\n" + END, CASE + END + "  halt\n"):
            for saved in ("\ufeff" + text.replace("\n", "\r\n"), text.replace("\n", " \n"), text.rstrip()):
                self.assertEqual(self.play(saved), self.play(text))

    def test_ctest_finds_a_new_case_whatever_its_title(self):
        title = 'a; [b "c" ${d} \\e #f'
        self.write("a.script", CASE)
        self.assertEqual(self.ctest()[0], 0)
        self.write("b.script", CASE.replace("one", title))
        self.assertEqual(self.ctest()[0], 0)
        names = [test["name"] for test in json.loads(self.ctest("--show-only=json-v1")[1])["tests"]]
        self.assertEqual(names[1:], ["dispatcher: one", "dispatcher: " + title])

    def test_ctest_fails_for_a_wrong_case_and_for_one_that_it_cannot_list(self):
        self.assertNotEqual(self.ctest()[0], 0)
        self.write("a.script", CASE)
        self.assertNotEqual(self.ctest(runner="not-built")[0], 0)
        for text, cause in [(CASE, "b.script:1: the case at"), ("oops\n", "b.script:1: 'oops'"),
                            ("case two\n" + TASK + "0 tick\n", "b.script:4: the answer")]:
            self.write("b.script", text)
            code, output = self.ctest("--output-on-failure")
            self.assertNotEqual(code, 0)
            self.assertIn(cause, output)
            self.assertRegex(output, r"dispatcher: one \.* +Passed")


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
