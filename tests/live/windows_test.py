"""Each pending action's window, as an operator gets it."""

import json

from harness import FILES, LiveTest

DRIVES = ["(drive ant rack1 dock)", "(drive ant dock park)"]


class WindowsTest(LiveTest):
    def test_a_window_closes_as_an_action_runs_late_and_a_replay_shows_the_same(self):
        self.set_plan(DRIVES)
        self.dispatcher("run", *FILES, "--clock", "external", "--deadline", "30", "--trace", "t")
        ant = self.join("ant")
        first = ant.hear("dispatch")["id"]
        window = {"step": DRIVES[1], "earliest": 10.001, "latest": 25, "missed": False}
        self.assertEqual(self.ctl("status", "--windows")["windows"], [window])
        self.assertNotIn("windows", self.ctl("status"))
        self.assertIn("start from 10.001 to 25.000",
                      self.leeway("ctl", "explain", DRIVES[1], "--connect", "unix:s").stdout)
        self.assertNotIn("earliest", self.ctl("explain", first)["explained"][0])

        self.ctl("time", 5)
        ant.say("progress", id=first, remaining=23)
        ant.say("status", step=DRIVES[1], windows=True)
        missed = {**window, "earliest": 28.001, "missed": True}
        self.assertEqual(ant.hear("windows")["windows"], [missed])
        status = ant.hear("status")
        for entry in (status["waiting"][0], status["explained"][0]):
            self.assertEqual({key: entry[key] for key in missed}, missed)
        self.assertRegex(self.leeway("ctl", "status", "--connect", "unix:s").stdout,
                         r"28.001 +25.000 missed  \(drive ant dock park\) waits for")
        self.ctl("abort")
        for until, shown in ((4, window), (5, missed)):
            replayed = self.leeway("replay", "t", "--until", until, "--windows", "--json")
            self.assertEqual(json.loads(replayed.stdout)["windows"], [shown])
        self.assertIn("missed: it had to start by 25.000, and cannot before 28.001",
                      self.leeway("replay", "t", "--until", 5, "--step", DRIVES[1]).stdout)
        self.assertIn("--windows needs --until", self.leeway("replay", "t", "--windows", code=2).stderr)
        self.assertIn("--windows goes with", self.ctl("pause", "--windows", code=2))

    def test_a_service_lists_more_windows_than_fit_in_a_line(self):
        count = 5000
        self.write("domain.pddl", """(define (domain d) (:requirements :durative-actions) (:predicates (p))
            (:durative-action a :parameters () :duration (= ?duration 1) :condition (at start (p))
                :effect (and (at start (not (p))) (at end (p)))))""")
        self.write("problem.pddl", "(define (problem p) (:domain d) (:init (p)) (:goal (p)))")
        self.write("plan.txt", "".join(f"{2 * at}: (a) [1]\n" for at in range(count)))
        self.dispatcher("serve", "--dir", "runs")
        self.ctl("submit", *FILES)
        windows = self.ctl("status", "--windows")["windows"]
        self.assertEqual(windows, [{"step": "(a)", "earliest": round(1.001 * at, 3), "latest": None, "missed": False}
                                   for at in range(count)])
        self.assertIn(f"And {count - 20} more; --windows", self.leeway("ctl", "status", "--connect", "unix:s").stdout)
        self.assertEqual(self.leeway("explain", *FILES, "--windows").stdout.count("none  (a)"), count - 1)
