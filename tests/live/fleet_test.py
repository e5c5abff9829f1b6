"""The simulated fleet as controllers on sockets."""

import re

from harness import FILES, LiveTest

SMALL = ["--towns", "2", "--trucks", "3", "--packages", "4", "--window", "100000", "--speed", "300"]
OPEN = ["--towns", "2", "--trucks", "3", "--speed", "600", "--order-interval", "40", "--retire-after", "10"]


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

    def test_orders_come_over_the_socket_and_the_last_closes_the_run(self):
        self.write("token", "a-token-that-is-long-enough")
        run = self.dispatcher("fleet", "--live", *OPEN, "--orders", "8", "--token-file", "token")
        result = self.assert_ends(run, "success")
        self.assertEqual((result["jobs"]["done"], run.end()), (8, 0), run.log)
        self.assertNotIn("not retired", run.log)

    def test_endless_orders_go_on_past_a_dropped_job_until_an_operator_closes_the_run(self):
        run = self.dispatcher("fleet", "--live", *OPEN, "--orders", "endless")
        run.await_line("the job 'order1' is done")
        desk = self.join("desk", agents=[], subscribe=True)
        desk.say("pause")
        while (job := desk.hear("job", state="waiting")["job"]) and self.ctl("jobs", job)["begun"] is not None:
            pass
        self.assertEqual(self.ctl("drop", job)["state"], "dropped")
        desk.say("resume")
        later = int(job.removeprefix("order")) + 6
        while int(desk.hear("job", state="done")["job"].removeprefix("order")) < later:
            pass
        self.ctl("close")
        desk.close()
        result = run.result()
        self.assertNotIn("refusal", result)
        self.assertEqual((result["jobs"]["dropped"], result["jobs"]["in_hand"]), (1, 0))

    def test_no_order_is_lost_or_repeated_over_a_crash_of_the_dispatcher(self):
        self.leeway("fleet", "--out", "f", *OPEN, "--orders", "10")
        run = self.dispatcher("run", "f/domain.pddl", "f/problem.pddl", "--open", "--config", "f/config.json",
                              "--trace", "t")
        fleet = self.controller("fleet", "--config", "f/config.json")
        run.await_line("the job 'order3' is")
        run.kill()
        ended = self.assert_ends(self.dispatcher("resume", "t"), "success")
        result = self.assert_ends(fleet, "success")
        self.assertEqual((ended["jobs"]["added"], ended["jobs"]["done"]), (10, 10))
        self.assertEqual((result["performed"], fleet.end()), (ended["actions"], 0))

    def test_controllers_that_are_turned_away_end_the_run(self):
        self.write("token", "a-token-that-is-long-enough")
        self.write("access.json", {"access": {"desk": {"token_file": "token", "role": "operator"}}})
        done = self.leeway("fleet", "--live", "--listen", "unix:s", "--config", "access.json", code=3)
        self.assertIn("the dispatcher turned", done.stderr)
