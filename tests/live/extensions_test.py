"""Steps that are appended to a live run."""

import json

from harness import FILES, LiveTest
from snapshots_test import FROM_SNAPSHOT, report_often


class ExtensionTest(LiveTest):
    def begin(self):
        """Leaves ant's one action under way."""
        self.set_plan(["(pick ant tea rack1)"])
        self.run_process = self.dispatcher("run", *FILES, "--trace", "t")
        self.ant = self.join("ant")
        self.attempt = self.ant.hear("dispatch")["id"]

    def append(self, *steps, code=0):
        self.write("more.txt", "\n".join(steps) + "\n")
        return self.ctl("plan", "more.txt", "--append", code=code)

    def test_appended_steps_go_to_their_controllers_and_into_the_trace(self):
        self.begin()
        bee = self.join("bee")
        revised = self.append("(drive ant rack1 dock)", "(pick bee rice rack2)")
        self.assertEqual((revised["added"], revised["dropped"]), (2, 0))
        self.assertEqual(bee.perform(), [self.attempt + 1])
        self.assertEqual([step["step"] for step in self.ctl("status")["waiting"]], ["(drive ant rack1 dock)"])
        self.ant.say("finished", id=self.attempt)
        self.ant.perform()
        self.assertEqual(self.assert_ends(self.run_process, "success")["finished"], 3)

        self.assertTrue(json.loads(self.leeway("replay", "t", "--plan-out", "executed", "--json").stdout)["same"])
        self.assertRegex((self.folder / "executed").read_text(), r"pick ant.*\n.*pick bee.*\n.*drive ant")
        self.leeway("audit", "t")
        what_if = json.loads(self.leeway("replay", "t", "--deadline", "1000", "--json").stdout)
        self.assertEqual((what_if["outcome"], what_if["finished"]), ("success", 3))

    def test_steps_that_do_not_fit_are_refused_and_change_nothing(self):
        self.begin()
        self.assertIn("needs (lies tea rack1)", self.append("(pick ant tea rack1)", code=2))
        self.assertIn("unknown action 'fly'", self.append("(fly ant)", code=2))
        self.assertIn("--append goes with plan", self.ctl("plan", "more.txt", "--append", "--since", "1", code=2))
        self.ant.say("finished", id=self.attempt)
        self.assertEqual(self.assert_ends(self.run_process, "success")["actions"], 1)

    def test_an_extended_run_resumes_from_a_snapshot_and_is_extended_again(self):
        self.begin()
        self.append("(drive ant rack1 dock)")
        report_often(self.ant, self.attempt, 13000)
        self.run_process.kill()
        second = self.dispatcher("resume", "t")
        ant = self.join("ant", running=[self.attempt])
        self.append("(drop ant tea dock)", "(drive ant dock park)")
        ant.say("finished", id=self.attempt)
        self.assertEqual(ant.perform(3), [self.attempt + 1, self.attempt + 2, self.attempt + 3])
        self.assert_ends(second, "success")
        self.assertRegex(second.log, FROM_SNAPSHOT)
        self.assertTrue(json.loads(self.leeway("replay", "t", "--json").stdout)["same"])
