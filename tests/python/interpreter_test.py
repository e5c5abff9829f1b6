"""The package beside threads, signals and careless calls. Each case has a process of its own, which must not crash."""

import subprocess
import sys
import textwrap

from desk import ROOT, DeskTest

PRELUDE = """
import itertools, math, os, random, signal, threading, leeway
from leeway import _core
FILES = "domain.pddl", "problem.pddl", "plan.txt"
plan = leeway.Plan(*FILES, delay=(1, 2))

def after_beginning(name, action):
    '''Does the action on another thread, once the core's function of that name is called.'''
    owner, _, function = name.rpartition(".")
    owner = getattr(_core, owner) if owner else _core
    real = getattr(owner, function)
    def watched(*arguments):
        setattr(owner, function, real)
        threading.Thread(target=action).start()
        return real(*arguments)
    setattr(owner, function, watched)

def interrupt():
    os.kill(os.getpid(), signal.SIGINT)

draw = random.Random(1)
shop = leeway.Text("20 20\\n" + "".join(" ".join(f"{machine} {draw.randint(1, 99)}" for machine in
                                                draw.sample(range(20), 20)) + "\\n" for _ in range(20)))
"""


class InterpreterTest(DeskTest):
    def python(self, script):
        done = subprocess.run([sys.executable, "-B", "-X", "faulthandler", "-c", PRELUDE + textwrap.dedent(script)],
                              capture_output=True, text=True, timeout=60)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def test_ctrl_c_ends_work_that_would_take_hours_and_the_package_goes_on(self):
        cases = {"simulate": "leeway.Plan(shop).study(1_000_000, delay=(1, 2), repair=True)",
                 "forecast": "leeway.forecast(leeway.Plan(shop).simulate(), until=1, runs=1_000_000)",
                 "Plan": "leeway.Plan(shop, reorder=True, time_limit=100_000)"}
        for name, call in cases.items():
            with self.subTest(name):
                self.assertEqual(self.python(f"""
                    after_beginning({name!r}, interrupt)
                    try:
                        {call}
                    except KeyboardInterrupt:
                        print(plan.study(10).summary["runs"])
                    """), "10\n")

    def test_ctrl_c_in_a_step_loses_no_release(self):
        self.assertEqual(self.python("""
            import json
            open("planner", "w").write("if test -e asked; then exit 1; fi; touch asked; kill -INT %d; exec sleep 1000"
                                       % os.getpid())
            site = leeway.Plan("jobs/domain.pddl", "jobs/problem.pddl", open=True, planner="sh planner",
                               planner_timeout=1000)
            dispatcher = leeway.Dispatcher(site)
            given = json.load(open("jobs/first.json"))
            dispatcher.add_job(given.pop("job"), **given)
            dispatcher.add_job("more", "(lies c desk)", objects="c - crate", init="(lies c stacks)")
            try:
                dispatcher.step(0)
            except KeyboardInterrupt:
                print(dispatcher.next_wake, [each.job for each in dispatcher.step(0).releases])
            """), "0.0 ['fetch-maps']\n")

    def test_threads_share_a_plan_and_a_dispatcher_and_may_be_at_work_when_the_interpreter_ends(self):
        self.assertEqual(self.python("""
            from concurrent.futures import ThreadPoolExecutor
            dispatcher = leeway.Dispatcher(plan, repair=True)
            def drive(thread):
                releases = []
                for now in range(200):
                    for release in dispatcher.step(now).releases:
                        releases.append(release.id)
                        dispatcher.finished(release)
                return releases
            with ThreadPoolExecutor(4) as pool:
                print(len({str(each) for each in pool.map(lambda _: plan.study(50), range(8))}),
                      sorted(sum(pool.map(drive, range(4)), [])) == list(range(1, 19)))

            begun = threading.Event()
            after_beginning("simulate", begun.set)
            threading.Thread(target=leeway.Plan(shop).study, args=[1_000_000], daemon=True).start()
            begun.wait()
            """), "1 True\n")

    def test_any_call_with_any_arguments_gives_a_result_or_an_exception(self):
        self.assertGreater(int(self.python("""
            values = [None, 0, 1, -1, 2, 2**63, -2**70, 1e12, -1e12, 1e300, math.nan, math.inf, 0.5, True, "", "a", "b",
                      "\\0", "\\udc80", "(fuel red)", "(open market)", "(drive red port hub)", "job", "ada", "(" * 9999,
                      "(lies x desk)", b"\\xff", [], [1], {}, object(), leeway.Text(""), plan]
            keywords = ["min", "max", "contingent", "distribution", "after", "age", "due", "priority", "plan", "init",
                        "deadline", "delay", "seed", "epsilon", "gaps", "actions", "margin"]
            site = leeway.Plan("jobs/domain.pddl", "jobs/problem.pddl", open=True, retire_after=1)
            kinds = [leeway.Network, lambda: leeway.Dispatcher(plan, repair=True), lambda: leeway.Dispatcher(site),
                     lambda: leeway.Dispatcher(site, trace=f"t{draw.random()}"), lambda: plan]
            expected = (leeway.LeewayError, TypeError, ValueError, AttributeError, OverflowError, OSError)
            results = 0
            for make in kinds * 6:
                thing = make()
                names = [name for name in dir(thing) if name[0] != "_" and name not in ("close", "reorder", "study")]
                for _ in range(400 if thing is not plan else 40):
                    try:
                        member = getattr(thing, draw.choice(names + ["step"] * 8 * hasattr(thing, "step")))
                        if callable(member):
                            member(*draw.choices(values, k=draw.randint(0, 2)),
                                   **{draw.choice(keywords): draw.choice(values) for _ in range(draw.random() < 0.3)})
                            results += 1
                    except expected:
                        pass
            good = leeway.Dispatcher(plan)
            good.step(0)
            fields = list(vars(good.snapshot()).values())
            for at, wrong in itertools.product(range(4), [0, -1, 2**62, (), (4, 3, 2, 1), "", fields[0][:-9]]):
                try:
                    snapshot = leeway.Snapshot(*fields[:at], wrong, *fields[at + 1:])
                    leeway.Dispatcher.from_snapshot(snapshot).step(1)
                    leeway.forecast(snapshot, runs=1)
                except expected:
                    pass
            print(results)
            """)), 500)

    def test_the_stubs_match_the_module_and_catch_a_users_mistake(self):
        mypy = [sys.executable, "-m", "mypy", "--strict", "--cache-dir", "cache"]
        with open("user.py", "w") as user:
            user.write("import leeway\nplan = leeway.Plan('d', 'p')\nend: float = plan.simulate().makespan\n"
                       "leeway.Dispatcher(plan).step('now')\n")
        lines = subprocess.run([*mypy, "user.py"], capture_output=True, text=True).stdout.splitlines()
        self.assertEqual(len(lines), 2, lines)
        self.assertRegex(lines[0], 'user.py:4: error: Argument 1 to "step"')
        self.assertEqual(self.python(f"""
            import ast
            def names_in(body):
                return {{getattr(each, "name", None) or each.target.id: each for each in body
                        if isinstance(each, (ast.ClassDef, ast.FunctionDef, ast.AnnAssign))}}
            def compare(body, real):
                stated = names_in(body)
                print(*{{name for name in {{*stated}} ^ {{*vars(real)}} if name[0] != "_"}}, end="")
                for name, node in stated.items():
                    if isinstance(node, ast.ClassDef):
                        compare(node.body, getattr(real, name))
            compare(ast.parse(open({str(ROOT / "clients/native/leeway/_core.pyi")!r}).read()).body, _core)
            """), "")
