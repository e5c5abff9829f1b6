"""Forecasts of live runs, and probabilistic dispatch in real time."""

import json
import os
import re
import unittest
import urllib.request

from harness import FILES, LiveTest

DRIVES = ["(drive ant rack1 dock)", "(drive ant dock park)"]
SPREAD = ["--duration", "drive=uniform:0.5x:1.5x"]


class ForecastsTest(LiveTest):
    def forecast(self, *words, code=0):
        done = self.leeway("forecast", "--connect", "unix:s", "--json", *words, code=code)
        return json.loads(done.stdout) if done.stdout else done.stderr

    def begin(self, *words):
        """The second drive takes at most 7.5, so the deadline is safe if the first has ended by 13.5."""
        self.set_plan(DRIVES)
        dispatcher = self.dispatcher("run", *FILES, "--clock", "external", "--deadline", "21", *words)
        ant = self.join("ant", subscribe=True)
        return dispatcher, ant, ant.hear("dispatch")["id"]

    def test_a_live_run_is_forecast_as_its_trace_is_and_a_what_if_does_not_touch_it(self):
        _, ant, first = self.begin("--trace", "t")
        self.ctl("time", 12)
        before = (self.folder / "t").read_text()
        live = self.forecast(*SPREAD, "--if", "ant is out for 10")
        self.assertAlmostEqual(live["success_rate"], 0.925, delta=0.03)  # One less a triangle of 1.125 in 15.
        self.assertEqual(live["what_if"]["success_rate"], 0)
        traced = json.loads(self.leeway("forecast", "t", "--json", *SPREAD, "--if", "ant is out for 10").stdout)
        self.assertEqual(traced, live)
        self.assertEqual((self.folder / "t").read_text(), before)
        self.ctl("pause")
        self.assertEqual(self.forecast()["notes"], ["the run is paused, and the forecast resumes it at once"])
        self.ctl("cancel", first)
        self.assertEqual(self.forecast()["success_rate"], 0)
        self.assertIn("--until is for a trace", self.forecast("--until", 3, code=2))
        ant.say("snapshot")
        self.assertEqual(json.loads(ant.hear("snapshot")["text"].partition("\n")[0])["type"], "header")

    def test_a_falling_chance_gets_a_warning_before_the_certain_one_and_that_is_withdrawn(self):
        _, ant, first = self.begin("--trace", "t", "--forecast", "0.8", *SPREAD)
        self.ctl("time", 5)
        ant.say("progress", id=first, remaining=10)
        warning = ant.hear("warning")
        self.assertEqual(warning["kind"], "forecast")
        self.assertRegex(warning["message"], r"the end of the plan is on time \(due by 21\) is [56]\d%, below 80%")
        forecast = self.ctl("status")["forecast"]
        self.assertTrue(forecast["deadlines"][0]["warned"])
        self.assertIn("on time", self.leeway("ctl", "status", "--connect", "unix:s").stdout)
        self.ctl("time", 10)
        ant.say("finished", id=first)
        self.assertEqual(ant.hear("withdrawn")["message"], warning["message"])
        self.ctl("abort")
        self.assertTrue(json.loads(self.leeway("replay", "t", "--json").stdout)["same"])

    @unittest.skipUnless(os.environ.get("LEEWAY_WEB", "1") == "1", "needs the page")
    def test_the_metrics_have_the_forecast_also_without_a_trace(self):
        dispatcher, ant, first = self.begin("--no-trace", "--forecast", "--web", "127.0.0.1:0", "--delay", "2")
        ant.hear("warning", kind="forecast")
        url = re.search(r"the page is at (\S+)", dispatcher.log)[1]
        self.assertEqual(dispatcher.log.count("the plan has no start times"), 1)
        with urllib.request.urlopen(url + "metrics") as answer:
            metrics = answer.read().decode()
        self.assertRegex(metrics, r"leeway_forecast_success_chance\{.*\} 0\n")
        self.assertRegex(metrics, r'leeway_forecast_end\{.*percentile="50"\} 30.001\n')
        self.assertEqual(self.forecast("--delay", "1")["success_rate"], 1)

    def test_a_service_forecasts_each_of_its_runs(self):
        self.set_plan(DRIVES)
        self.dispatcher("serve", "--dir", "runs", "--deadline", "21", "--forecast", "--delay", "2")
        ant = self.join("ant", subscribe=True)
        self.ctl("submit", *FILES)
        self.assertRegex(ant.hear("warning", kind="forecast")["run"], "-1$")
        self.assertEqual(self.forecast("--run", 1, "--delay", "2")["success_rate"], 0)

    def test_an_open_run_warns_of_a_job_and_an_operator_makes_it_urgent(self):
        self.leeway("init", "library", "--example", "jobs")
        self.dispatcher("run", "library/domain.pddl", "library/problem.pddl", "--open", "--clock", "external",
                        "--trace", "t", "--forecast", "--delay", "1", "--retire-after", "1")
        desk = self.join("desk", agents=[], subscribe=True)
        for name, fields in (("maps", {}), ("plays", {}), ("poems", {}), ("notes", {}), ("codex", {"due": 130})):
            desk.say("add", job=name, objects=f"{name} - crate", init=f"(lies {name} stacks)",
                     goal=f"(lies {name} desk)", **fields)
        self.assertIn("the job 'codex' is on time", desk.hear("warning", kind="forecast")["message"])
        changed = self.forecast("--delay", "1", "--runs", 5, "--if", "codex is urgent")["what_if"]
        self.assertEqual([job["on_time_rate_change"] for job in changed["jobs"] if job["job"] == "codex"], [1])
        self.assertEqual(self.ctl("prioritize", "codex", "--priority", 3)["priority"], 3)
        desk.hear("withdrawn", kind="forecast")
        self.assertIn("there is no job 'atlas'", self.ctl("prioritize", "atlas", "--priority", 1, code=2))
        self.assertIn("NAME --priority N", self.ctl("prioritize", "codex", code=2))

    def test_chosen_waits_hold_the_first_release_and_outlast_a_crash(self):
        self.set_plan(["0: (pick ant tea rack1) [6]", "0: (charge cat charger) [20]"])
        self.write("c.json", {"probabilistic": True, "duration": {"charge": "uniform:20:30"}, "gaps": [
            {"from": "end of (pick ant tea rack1)", "to": "end of (charge cat charger)", "max": 15}]})
        dispatcher = self.dispatcher("run", *FILES, "--clock", "external", "--config", "c.json", "--trace", "t")
        robots = self.join("all", agents=["ant", "cat"])
        charge = robots.hear("dispatch")
        self.assertEqual(charge["action"], "charge")
        robots.say("started", id=charge["id"])
        self.assertAlmostEqual(self.ctl("time", 1)["next"], 9, delta=0.01)
        dispatcher.kill()
        self.dispatcher("resume", "t")
        robots = self.join("all", agents=["ant", "cat"], running=[charge["id"]])
        self.ctl("time", 8.5)
        self.assertEqual(self.ctl("status")["under_way"], 1)
        self.ctl("time", 9.5)
        self.assertEqual(robots.hear("dispatch")["action"], "pick")
