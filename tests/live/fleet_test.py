"""The simulated fleet as controllers on sockets."""

import re

from harness import FILES, LiveTest

SMALL = ["--towns", "2", "--trucks", "3", "--packages", "4", "--window", "100000", "--speed", "300"]


class FleetTest(LiveTest):
    def write_fleet(self, *flags):
        self.leeway("fleet", "--out", "f", *SMALL, *flags)
        return [f"f/{name}" for name in FILES]

    def test_one_process_runs_dispatcher_and_fleet_behind_a_token(self):
        self.write("token", "a-token-that-is-long-enough")
        run = self.dispatcher("fleet", "--live", *SMALL, "--token-file", "token", "--trace", "t", "--failure-rate",
                              "load=0.2", "--script", "truck1 loses link at 5 for 60")
        self.assertNotIn("refusal", self.assert_ends(run, "success"))
        self.assertRegex(run.log, r"truck1 .*its link has dropped")
        self.assertIn("(fuel truck1)", (self.folder / "t").read_text())
        self.leeway("replay", "t")

    def test_the_world_outlives_a_crash_of_the_dispatcher(self):
        files = self.write_fleet()
        run = self.dispatcher("run", *files, "--config", "f/config.json", "--trace", "t")
        fleet = self.controller("fleet", "--config", "f/config.json")
        run.await_line(r"as id 8\b")
        run.kill()
        actions = self.assert_ends(self.dispatcher("resume", "t"), "success")["actions"]
        result = self.assert_ends(fleet, "success")
        self.assertEqual((result["performed"], result.get("refusal")), (actions, None))

    def test_the_world_refuses_a_dispatcher_that_knows_no_docks(self):
        files = self.write_fleet()
        crowded = ["--towns", "1", "--sites", "2", "--trucks", "5", "--packages", "10", "--speed", "300"]
        self.leeway("fleet", "--out", "g", *crowded)
        domain = (self.folder / files[0]).read_text()
        self.write("blind.pddl", re.sub(r"\(at start (\(vacant \?d\)|\(not \(vacant \?d\)\))\)", "", domain))
        self.dispatcher("run", "blind.pddl", "g/problem.pddl", "g/plan.txt", "--speed", "300", "--no-trace",
                        "--patience", "0")
        fleet = self.controller("fleet", "--config", "g/config.json")
        self.assertIn("is taken by", self.assert_ends(fleet, "failed")["refusal"])
        self.assertEqual(fleet.end(), 1)

    def test_controllers_that_are_turned_away_end_the_run(self):
        self.write("token", "a-token-that-is-long-enough")
        self.write("access.json", {"access": {"desk": {"token_file": "token", "role": "operator"}}})
        done = self.leeway("fleet", "--live", "--listen", "unix:s", "--config", "access.json", code=3)
        self.assertIn("the dispatcher turned", done.stderr)
