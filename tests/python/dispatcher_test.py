import contextlib
import copy
import json
import pickle
import random
from pathlib import Path

import leeway
from desk import FILES, SITE, DeskTest, Robots
from leeway import Dispatcher, EnvironmentFault, InputError, Plan, Text


def add_crate(dispatcher, number, **more):
    start, goal = ("stacks", "desk") if number % 2 else ("desk", "stacks")
    dispatcher.add_job(f"job{number}", f"(lies c{number} {goal})", objects=f"c{number} - crate",
                       init=f"(lies c{number} {start})", **more)


class DispatcherTest(DeskTest):
    def test_a_loop_of_ones_own_executes_a_valid_plan_whose_trace_the_program_replays(self):
        dispatcher = Dispatcher(Plan(*FILES), trace=Path("t"))
        Robots(low=1, high=1).run(dispatcher)
        self.assertEqual(dispatcher.done, ("success", ""))
        self.assertTrue(leeway.check(*FILES[:2], Text(dispatcher.to_pddl()), strict=True))
        self.assertTrue(self.program("replay", "t")["same"])
        self.assertIn("<iframe", dispatcher._repr_html_())

    def test_a_reading_in_the_same_step_holds_a_release_and_a_better_one_frees_it(self):
        dispatcher = Dispatcher(Plan(*FILES))
        [load] = [each for each in dispatcher.step(0).releases if "red" in each.args]
        self.assertEqual(dict(dispatcher.windows())["(drive red port hub)"].earliest, 8.001)
        dispatcher.finished(load)
        dispatcher.reading("(fuel red)", 1)
        decisions = dispatcher.step(8)
        self.assertEqual(decisions.releases, [])
        self.assertIn("resource", [each.kind for each in decisions.warnings])
        self.assertIn("(fuel red)", dispatcher.explain("(drive red port hub)"))
        dispatcher.reading("(fuel red)", 60)
        self.assertEqual(list(map(str, dispatcher.step(8.5).releases)), ["(drive red port hub)"])
        self.assertFalse(dispatcher.step(8.6))

    def test_a_failure_is_retried_and_an_abort_cancels(self):
        dispatcher = Dispatcher(Plan(*FILES))
        first, *others = dispatcher.step(0).releases
        dispatcher.failed(first, "jammed")
        dispatcher.step(1)
        dispatcher.fact("(vacant farm-dock)")
        dispatcher.retry(first)
        [again] = dispatcher.step(2).releases
        self.assertEqual((str(again), again.id), (str(first), 5))
        dispatcher.abort()
        cancels = dispatcher.step(3).cancels
        self.assertEqual({each.id for each in cancels}, {again.id, *(each.id for each in others)})
        for each in cancels:
            dispatcher.cancelled(each)
        dispatcher.step(4)
        self.assertEqual(dispatcher.done.outcome, "cancelled")

    def test_a_snapshot_goes_on_exactly_as_its_run_does_and_does_not_touch_it(self):
        dispatcher, robots = Dispatcher(Plan(*FILES, deadline=90)), Robots()
        robots.run(dispatcher, until=30)
        snapshot = pickle.loads(pickle.dumps(dispatcher.snapshot()))
        wrecked = copy.deepcopy(dispatcher)
        wrecked.give_up()
        wrecked.step(31)
        branch, twins = Dispatcher.from_snapshot(snapshot), copy.deepcopy(robots)
        self.assertEqual(leeway.forecast(dispatcher, runs=50).summary, leeway.forecast(snapshot, runs=50).summary)
        robots.run(dispatcher)
        twins.run(branch)
        self.assertEqual((twins.releases, branch.done), (robots.releases, dispatcher.done))
        self.assertEqual((len(robots.releases), wrecked.done.outcome), (18, "failed"))
        branch.finished(1)
        self.assertRaisesRegex(InputError, "step first", branch.snapshot)

    def test_the_searches_of_repair_and_of_probabilistic_dispatch_run_inside_a_step(self):
        plan = Plan(*FILES, actions={"(unload amber flour market market-dock)": {"deadline": 55}})
        dispatcher, robots = Dispatcher(plan, repair=True), Robots(low=1, high=1)
        robots.run(dispatcher, until=20)
        [drive] = [each for each in robots.releases if str(each) == "(drive green farm market)"]
        dispatcher.progress(drive, 40)
        self.assertEqual(len(dispatcher.step(20).revisions), 1)

        gap = {"from": "(load amber flour mill mill-dock)", "to": "(unload amber flour market market-dock)", "max": 34}
        starts = {}
        for is_on in False, True:
            dispatcher = Dispatcher(Plan(*FILES, gaps=[gap]), probabilistic=is_on, duration={"drive": "normal:1x:0.2x"})
            dispatcher.step(0)
            starts[is_on] = dict(dispatcher.windows()).get(gap["from"], [0])[0]
        self.assertGreater(starts[True], starts[False] + 5)

    def test_an_open_run_keeps_its_ids_through_retirements_restarts_and_snapshots(self):
        def run_day(interrupt):
            trace = f"{interrupt.__name__}.trace"
            dispatcher, robots = Dispatcher(Plan(*SITE, open=True, retire_after=10), trace=trace), Robots()
            for number in range(12):
                robots.run(dispatcher, until=40 * number)
                add_crate(dispatcher, number)
                robots.step(dispatcher, 40 * number)
                robots.step(dispatcher, 40 * number)
                dispatcher = interrupt(dispatcher, robots, number)
            dispatcher.finished(1)  # A repeat is harmless, also after its action is retired.
            dispatcher.end_jobs()
            robots.run(dispatcher)
            self.assertEqual(dispatcher.done, ("success", ""))
            self.assertEqual([each.state for each in dispatcher.jobs()], ["done"] * 12)
            self.assertEqual([each.id for each in robots.releases], list(range(1, len(robots.releases) + 1)))
            for release in robots.releases:
                self.assertTrue(release.action != "pick" or release.job == "job" + release.args[1][1:])
            return robots.releases

        def never(dispatcher, robots, number):
            return dispatcher

        def restart(dispatcher, robots, number):
            self.assertRaisesRegex(EnvironmentFault, "is writing this trace", Dispatcher.restore, dispatcher.trace)
            dispatcher.close()
            restored = Dispatcher.restore(dispatcher.trace)
            self.assertEqual({each.release.id for each in restored.restored_attempts()}, {id for _, id in robots.ends})
            return restored

        def branch(dispatcher, robots, number):
            return Dispatcher.from_snapshot(dispatcher.snapshot()) if number == 9 else dispatcher

        releases = run_day(never)
        replayed = self.program("replay", "never.trace", "--csv-out", "never.csv")
        self.assertTrue(replayed["same"] and replayed["parts"] > 2)
        attempts = leeway.Run.read("never.trace").attempts
        self.assertEqual(sorted(zip(attempts["id"], attempts["action"])), [(each.id, str(each)) for each in releases])
        self.assertEqual(run_day(branch), releases)
        run_day(restart)
        self.assertTrue(self.program("replay", "restart.trace")["same"])
        self.assertTrue(Path("restart.trace.part2").exists())

    def test_whatever_is_called_no_id_is_released_twice_and_the_trace_replays(self):
        for seed in range(6):
            with self.subTest(seed=seed):
                plan = Plan(*SITE, open=True, retire_after=5, repair=seed % 2 == 0) if seed % 3 else \
                    Plan(*FILES, repair=True)
                ids = self.call_at_random(Dispatcher(plan, trace=f"t{seed}"), random.Random(seed))
                self.assertEqual(ids, list(range(1, len(ids) + 1)))
                self.assertGreater(len(ids), 3)
                self.assertTrue(self.program("replay", f"t{seed}")["same"])

    def call_at_random(self, dispatcher, draw):
        ids, now = [], 0
        for turn in range(250):
            id, job = draw.choice(ids[-6:] or [1]), f"job{draw.randrange(turn + 1)}"
            agent = draw.choice(["ada", "bob"])
            calls = [lambda: dispatcher.finished(id)] * 12 + [lambda: dispatcher.retry(id), dispatcher.resume] * 3 + [
                lambda: dispatcher.started(id), lambda: dispatcher.progress(id, 9), lambda: dispatcher.failed(id),
                lambda: dispatcher.cancelled(id), lambda: dispatcher.may_begin(id), dispatcher.pause,
                lambda: add_crate(dispatcher, turn, due=now + 90), lambda: add_crate(dispatcher, turn, priority=1),
                lambda: dispatcher.drop_job(job), lambda: dispatcher.prioritize_job(job, 2),
                lambda: dispatcher.withdraw(agent), lambda: dispatcher.restore_agent(agent), dispatcher.windows,
                lambda: dispatcher.fact("(free lift1)"), lambda: dispatcher.reading("(fuel red)", draw.randrange(99)),
                lambda: Dispatcher.from_snapshot(dispatcher.snapshot()).step(now + 1), dispatcher.restored_attempts]
            for call in draw.choices(calls, k=3):
                with contextlib.suppress(InputError):
                    call()
            now += draw.randrange(4)
            ids += [each.id for each in dispatcher.step(now).releases]
            if draw.random() < 0.03:
                dispatcher.close()
                dispatcher = Dispatcher.restore(dispatcher.trace)
        return ids

    def test_jobs_are_taken_refused_prioritized_and_dropped(self):
        dispatcher = Dispatcher(Plan(*SITE, open=True))
        given = json.loads(Path("jobs/first.json").read_text())
        dispatcher.add_job(given.pop("job"), **given, due=200)
        dispatcher.add_job("nonsense", "(lies nothing desk)")
        for agent in "bob", "cleo":
            dispatcher.withdraw(agent)
        add_crate(dispatcher, 1)
        decisions = dispatcher.step(0)
        self.assertEqual([each.job for each in decisions.releases], ["fetch-maps"])
        self.assertIn("nothing", decisions.rejections[0])
        dispatcher.prioritize_job("job1", 3)
        self.assertEqual(dispatcher.step(1).jobs[-1].priority, 3)
        self.assertEqual(leeway.forecast(dispatcher, runs=20, delay=1).targets["on_time_rate"], [1, 1])
        dispatcher.restore_agent("bob")
        dispatcher.drop_job("job1")
        self.assertEqual([(each.name, each.state) for each in dispatcher.step(2).jobs][-1], ("job1", "dropped"))
        closed = Dispatcher(Plan(*FILES))
        add_crate(closed, 1)
        self.assertEqual(len(closed.step(0).rejections), 1)
