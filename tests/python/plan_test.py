import html
import json
import math
import pickle
from pathlib import Path

import numpy
import pandas

import leeway
from desk import FILES, SITE, DeskTest
from leeway import InputError, InvalidPlan, NoPlan, Plan, Run, Text

TASKS = "task,duration,after,needs\nlong,10,,oven\nshort,1,,oven\nthen,10,short,table\n"


class PlanTest(DeskTest):
    def test_orderings_have_their_reasons_and_alone_give_the_schedule(self):
        plan = Plan(*map(Path, FILES))
        self.assertEqual(repr(plan), "<Plan: 18 actions, makespan 70.005 (239.017 as given)>")
        [dock] = [each for each in plan.orderings if each.on == "(vacant market-dock)"]
        self.assertEqual((str(dock.before.action), dock.before.kind, dock.after.kind, dock.reason),
                         ("(unload green milk market market-dock)", "end", "start", "causal_link"))
        for action in plan.actions:
            bounds = [each.gap + (each.before.time or each.before.action.start + each.before.action.duration)
                      for each in plan.orderings if each.after.action == action]
            self.assertAlmostEqual(action.start, max(bounds, default=0))
        self.assertEqual(pandas.DataFrame(plan.schedule).end.max(), plan.makespan)
        self.assertTrue(leeway.check(*FILES[:2], Text(plan.to_pddl()), strict=True))
        self.assertEqual(Plan(*FILES[:2], Text(plan.to_json())).actions, plan.actions)
        self.assertEqual(Plan.from_text(*(Path(name).read_text() for name in FILES)).actions, plan.actions)

    def test_the_schedule_follows_the_settings(self):
        plan = Plan(Text(TASKS), actions={"(do table then)": {"release": 50}})
        self.assertEqual((max(plan.schedule["start"]), plan.makespan), (50, 60))
        self.assertIn("50.000: (do table then)", plan.to_pddl())

    def test_the_planner_finds_a_plan_or_says_why_there_is_none(self):
        self.assertTrue(leeway.check(*FILES[:2], Text(Plan(*FILES[:2]).to_pddl()), strict=True))
        self.assertEqual(Plan(*FILES[:2], planner="sh -c 'cat plan.txt'").input_makespan, 239.017)
        with self.assertRaises(NoPlan) as caught:
            Plan.from_text("(define (domain d) (:predicates (p) (q)) (:action a :parameters () :effect (p)))",
                           "(define (problem x) (:domain d) (:init) (:goal (q)))")
        self.assertEqual(caught.exception.cause, "unreachable")

    def test_a_new_order_is_the_plan_from_then_on(self):
        plan = Plan(Text(TASKS))
        worst = Plan(Text(TASKS), Text("0: (do oven long) [10]\n11: (do oven short) [1]\n13: (do table then) [10]"))
        best = worst.reorder()
        self.assertEqual((round(worst.makespan), round(best.makespan), len(plan)), (21, 11, 3))
        self.assertEqual(pickle.loads(pickle.dumps(best)).simulate().makespan, best.makespan)
        self.assertEqual(best.with_settings(deadline=5).simulate().outcome, "failed")

    def test_an_error_has_its_file_and_line_or_names_its_keyword(self):
        Path("bad.pddl").write_text(Path("problem.pddl").read_text().replace("(:goal", "\n\n(:gaol"))
        with self.assertRaises(InputError) as caught:
            Plan("domain.pddl", "bad.pddl", "plan.txt")
        error = pickle.loads(pickle.dumps(caught.exception))
        self.assertEqual(error.file, "bad.pddl")
        self.assertIn(":gaol", Path("bad.pddl").read_text().splitlines()[error.line - 1])
        invalid = Text("0: (drive red hub port) [20]")
        self.assertRaisesRegex(InvalidPlan, r"needs \(parked red hub\)", Plan, *FILES[:2], invalid)
        self.assertEqual(leeway.check(*FILES[:2], invalid).line, 1)
        plan = Plan(*FILES)
        for message, call in [("^dedline: .*did you mean 'deadline'", lambda: Plan(*FILES, dedline=1)),
                              ("^late: the plan has no step", lambda: plan.simulate(late={"(drve red)": 1})),
                              ("^runs: expected a whole number", lambda: plan.study(0)),
                              ("a str is a path", lambda: Plan(Path("domain.pddl").read_text())),
                              ("takes jobs if the plan is open", lambda: plan.simulate(jobs=[])),
                              ("would overwrite", lambda: plan.simulate(trace="plan.txt")),
                              ("call Plan.reorder", lambda: plan.study(reorder=True))]:
            with self.subTest(message):
                self.assertRaisesRegex(InputError, message, call)
        self.assertEqual(len(Plan(*FILES)), 18)

    def test_a_run_is_the_programs_and_shows_its_chart(self):
        plan = Plan(*FILES, config="careful.json")
        run = plan.simulate(delay=(0.8, 1.5), seed=7, failing={"(drive red port hub)": 1})
        self.assertEqual(run.summary, self.program("simulate", *FILES, "--config", "careful.json", "--delay", "0.8:1.5",
                                                   "--seed", 7, "--failing", "(drive red port hub)=1"))
        attempts = pandas.DataFrame(run.attempts)
        self.assertEqual(list(attempts[attempts.outcome == "failed"].action), ["(drive red port hub)"])
        self.assertEqual(Run.read(run.trace).attempts["id"], list(attempts.id))
        self.assertIn(html.escape(run.to_html()), run._repr_html_())
        self.assertIn("<canvas", run.to_html())
        trace, copied = run.trace, pickle.loads(pickle.dumps(run))
        del run
        self.assertFalse(trace.exists())
        self.assertEqual(copied.attempts["id"], list(attempts.id))

    def test_a_studys_samples_add_up_to_the_programs_answer_and_a_seed_repeats_its_run(self):
        plan = Plan(*FILES, deadline=85, delay=(0.8, 1.5))
        study = plan.study(200, delay=numpy.array([0.8, 1.5]), policy=["serial", "leeway"])
        self.assertEqual(study.summary, self.program("simulate", *FILES, "--deadline", 85, "--delay", "0.8:1.5",
                                                     "--runs", 200, "--policy", "serial,leeway"))
        samples = pandas.DataFrame(study.samples)
        self.assertEqual([samples[name].dtype.kind for name in ("run", "seed", "success", "makespan")], list("iibf"))
        ours = samples[samples.policy == "leeway"]
        self.assertEqual(ours.success.mean(), study.success_rate)
        self.assertAlmostEqual(ours.makespan.mean(), study.summary["makespan_mean"])
        failed = ours[~ours.success].iloc[0]
        again = plan.simulate(seed=failed.seed)
        self.assertEqual((again.makespan, again.reason), (failed.makespan, failed.reason))
        self.assertIn("<iframe", study._repr_html_())

    def test_a_forecast_is_the_programs_and_its_samples_add_up(self):
        run = Plan(*FILES, config="rush.json").simulate(seed=4, trace="t")
        forecast = leeway.forecast(run, until=20, config="rush.json", runs=200, what_if="green is out for 30")
        self.assertEqual(forecast.summary, self.program("forecast", "t", "--until", 20, "--config", "rush.json",
                                                        "--runs", 200, "--if", "green is out for 30"))
        rates = pandas.DataFrame(forecast.samples).groupby(["what_if", "name"]).met.mean()
        for is_what_if, columns in (False, forecast.targets), (True, forecast.what_if):
            self.assertEqual([rates[is_what_if, name] for name in columns["name"]], columns["on_time_rate"])
        self.assertLess(numpy.min(forecast.what_if["on_time_rate_change"]), -0.5)
        self.assertRaisesRegex(InputError, "^until: .* is outside the trace", leeway.forecast, "t", until=500)

    def test_an_open_plan_is_simulated_with_jobs_from_a_file_or_a_list(self):
        site = Plan(*SITE, open=True)
        lines = list(map(json.loads, Path("jobs/jobs.jsonl").read_text().splitlines()))
        run = site.simulate(jobs=lines, retire_after=20)
        self.assertEqual((run.outcome, run.summary["jobs"]["done"]), ("success", 12))
        self.assertEqual(site.simulate(jobs="jobs/jobs.jsonl").makespan, run.makespan)
        self.assertEqual(len(run.attempts["id"]), run.summary["finished"])
        self.assertFalse(any(map(math.isnan, run.attempts["end"])))
