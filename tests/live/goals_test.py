"""Jobs that bring only a goal, through the program."""

import json
import os
import re

from harness import LEEWAY, LiveTest

SITE = ["domain.pddl", "problem.pddl"]


def fetch(name, source="stacks", target="desk", **more):
    return {"job": name, "objects": f"{name} - crate", "init": f"(lies {name} {source})",
            "goal": f"(lies {name} {target})", **more}


class GoalsTest(LiveTest):
    def setUp(self):
        super().setUp()
        self.use_jobs_example()

    def simulate(self, lines, *flags, code=0):
        """Returns the result, and the executed steps as (start, action, arguments...)."""
        self.write("day.jsonl", "".join(json.dumps({"time": 0, "type": "add", **line}) + "\n" for line in lines))
        answer = self.leeway("simulate", *SITE, "--jobs", "day.jsonl", "--plan-out", "day.plan", "--json", *flags,
                             code=code)
        steps = re.findall(r"([\d.]+): \((.*)\)", (self.folder / "day.plan").read_text())
        return json.loads(answer.stdout), [(float(start), *words.split()) for start, words in steps]

    @staticmethod
    def carriers(steps):
        return {step[3]: step[2] for step in steps if step[1] == "pick"}

    def edit_problem(self, old, new):
        self.write("problem.pddl", (self.folder / "problem.pddl").read_text().replace(old, new))

    def test_a_job_goes_to_the_robot_that_would_finish_first(self):
        # Only cleo is at the desk. For the second job, waiting for her takes longer than coming from the hall.
        _, steps = self.simulate([fetch(name, "desk", "hall") for name in ("a", "b")])
        self.assertEqual(self.carriers(steps), {"a": "cleo", "b": "ada"})

    def test_a_robot_charges_since_the_problem_asks_for_a_reserve(self):
        self.edit_problem("(= (battery cleo) 40)", "(= (battery cleo) 12)")
        away = [{"type": "withdraw", "agent": robot} for robot in ("ada", "bob")]
        _, steps = self.simulate([*away, fetch("a", "desk", "hall")])
        self.assertCountEqual([step[1] for step in steps], ["pick", "drive", "put", "charge"])

    def test_an_urgent_job_goes_ahead_of_all_that_have_not_begun(self):
        _, steps = self.simulate([*(fetch(f"c{n}") for n in range(20)), fetch("rush", time=1, priority=1)])
        self.assertLessEqual(list(self.carriers(steps)).index("rush"), 3)  # Each robot has begun one.

    def test_a_job_behind_a_stream_of_urgent_ones_draws_a_warning(self):
        rush = [fetch(f"u{n}", priority=1, time=max(0, n - 9) * 20) for n in range(40)]
        result, _ = self.simulate([*rush[:10], fetch("meek"), *rush[10:]])
        warnings = [warning["message"] for warning in result["warnings"]]
        self.assertEqual(warnings[:1],
                         ["the job 'meek' has waited since 0.000, while 10 more urgent jobs have come and gone"])
        self.assertEqual(result["jobs"]["done"], 41)

    def test_a_job_that_never_can_be_planned_fails_the_run_and_holds_no_other(self):
        self.edit_problem("stacks - place", "stacks attic - place")
        result, _ = self.simulate([fetch("lost", "attic"), fetch("a")], code=1)
        self.assertEqual(result["jobs"]["done"], 1)
        self.assertIn("no sequence of actions can reach (lies lost desk)", result["reason"])

    def test_a_users_planner_is_asked_for_each_robot(self):
        self.write("mine",
                   'grep -o "(empty [a-z]*)" "$2" | tr -d "\\n" >>asked; echo >>asked; exec "$LEEWAY" plan "$@"')
        _, steps = self.simulate([fetch(name, "desk", "hall") for name in ("a", "b")],
                                 "--planner", f"env 'LEEWAY={LEEWAY}' sh mine")
        self.assertEqual(self.carriers(steps), {"a": "cleo", "b": "ada"})
        self.assertEqual((self.folder / "asked").read_text().splitlines(),
                         ["(empty ada)", "(empty bob)", "(empty cleo)"] * 2)

    def test_a_users_planner_that_is_wrong_moves_nothing(self):
        self.write("mine", "echo '0: (put ada a desk) [5]'")
        result, steps = self.simulate([fetch("a")], "--planner", "sh mine", code=1)
        self.assertEqual(steps, [])
        self.assertIn("the planner's plan is not valid", result["reason"])

    def test_a_blocked_job_outlasts_a_crash_and_runs_when_the_world_changes(self):
        self.edit_problem("stacks - place", "stacks attic - place")
        run = self.dispatcher("run", *SITE, "--open", "--trace", "t", "--speed", "1000")
        orders = self.join("orders", agents=[], subscribe=True)
        orders.say("add", **fetch("lost", "attic"))
        self.assertIn("cannot be planned now", orders.hear("warning")["message"])
        run.kill()
        run = self.dispatcher("resume", "t")
        self.assertIn("(lies lost desk)", self.ctl("jobs", "lost")["reason"])
        self.controller("robot")
        self.ctl("fact", "(stops lift1 attic)", "true")
        self.ctl("close")
        self.assertEqual(self.assert_ends(run, "success")["jobs"]["done"], 1)
        self.assertTrue(json.loads(self.leeway("replay", "t", "--json").stdout)["same"])

    def test_no_plan_is_taken_that_would_wait_for_a_failed_step(self):
        self.dispatcher("run", *SITE, "--open", "--no-trace")
        ada, cleo = self.join("ada"), self.join("cleo")
        orders = self.join("orders", agents=[], subscribe=True)
        orders.say("add", job="down", goal="(at ada basement)")
        ada.say("failed", id=ada.hear("dispatch")["id"])  # She is stuck in the one lift.
        orders.hear("job", job="down", state="failed")
        orders.say("add", **fetch("a"))
        self.assertIn("the failed job 'down'", orders.hear("warning", kind="condition")["message"])
        orders.say("add", **fetch("b", "desk", "hall"))
        self.assertEqual(cleo.hear("dispatch")["job"], "b")

    def test_an_urgent_job_interrupts_the_planning_of_another(self):
        self.write("mine", 'grep -q slow "$2" && echo >started && exec tail -f /dev/null; exec "$LEEWAY" plan "$@"')
        os.mkfifo(self.folder / "started")
        self.dispatcher("run", *SITE, "--open", "--no-trace", "--planner", f"env 'LEEWAY={LEEWAY}' sh mine",
                        "--planner-timeout", "10000")
        cleo, orders = self.join("cleo"), self.join("orders", agents=[])
        orders.say("add", **fetch("slow"))
        (self.folder / "started").read_text()
        orders.say("add", **fetch("rush", "desk", "hall", priority=1))
        self.assertEqual(cleo.hear("dispatch")["job"], "rush")

    def test_the_waiting_job_of_a_robot_that_fails_goes_to_another(self):
        self.dispatcher("run", *SITE, "--open", "--no-trace")
        self.ctl("withdraw", "bob")
        self.ctl("withdraw", "cleo")
        ada, bob = self.join("ada"), self.join("bob")
        orders = self.join("orders", agents=[], subscribe=True)
        for name in ("a", "b"):
            orders.say("add", **fetch(name, "hall", "desk"))
            orders.hear("job", job=name, agent="ada")
        ada.say("failed", id=ada.hear("dispatch")["id"])
        self.assertIn("without ada, bob and cleo", orders.hear("warning", kind="condition")["message"])
        self.ctl("restore", "bob")
        self.assertEqual(bob.hear("dispatch")["job"], "b")
