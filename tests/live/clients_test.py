"""The Python client, the C++ client, and leeway robot --exec."""

import os
import queue
import shutil
import signal
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

from harness import BUILD, FILES, GIVE_UP_SECONDS, ROOT, LiveTest
from leeway_client import Controller, Refused, Unreachable


def dispatch(peer, number, action="drive", args=("ant", "a", "b"), duration=8, **fields):
    peer.say("dispatch", run="today", id=number, action=action, args=list(args), time=0, duration=duration,
             latest_end=None, **fields)


class AgainstAMockTest(LiveTest):
    """The test is the dispatcher."""

    def setUp(self):
        super().setUp()
        self.listener = socket.socket(socket.AF_UNIX)
        self.addCleanup(self.listener.close)
        self.listener.bind(str(self.folder / "s"))
        self.listener.listen()
        self.listener.settimeout(GIVE_UP_SECONDS)

    def welcome(self, run="today", **fields):
        peer = self.adopt(self.listener.accept()[0], is_dispatcher=True)
        peer.hello = peer.hear("hello")
        peer.say("welcome", protocol=1, run=run, time=0, speed=4, **fields)
        return peer

    def start(self, controller):
        pool = ThreadPoolExecutor()
        self.addCleanup(pool.shutdown)
        self.addCleanup(controller.stop)
        return pool.submit(controller.run)

    def python_controller(self):
        return Controller("ant", ["ant"], address=f"unix:{self.folder}/s")

    def test_python_performs_each_id_once_across_connections_and_repeats_its_end(self):
        controller, calls, may_end = self.python_controller(), [], threading.Event()

        @controller.action("DRIVE")
        def drive(action, vehicle, origin, destination):
            calls.append((action.id, action.seconds, destination))
            action.progress(3)
            may_end.wait(GIVE_UP_SECONDS)

        controller.reading("(battery ant)", 50)
        running = self.start(controller)
        peer = self.welcome()
        self.assertNotIn("running", peer.hello)
        peer.hear("reading", value=50)
        dispatch(peer, 7)
        peer.hear("progress", id=7, remaining=3)
        peer.close()
        peer = self.welcome()
        self.assertEqual((peer.hello["run"], peer.hello["running"]), ("today", [7]))
        dispatch(peer, 7)
        may_end.set()
        peer.hear("finished", id=7)
        peer.hear("finished", id=7)
        peer.say("ack", id=7)
        peer.say("ping")
        peer.hear("pong")
        peer.close()
        peer = self.welcome()
        self.assertEqual(peer.hello["running"], [])
        dispatch(peer, 7)
        peer.hear("finished", id=7)
        peer.say("done", run="today", outcome="failed", reason="why not")
        self.assertEqual(running.result(GIVE_UP_SECONDS).reason, "why not")
        self.assertEqual(calls, [(7, 2, "b")])

    def test_python_sends_its_last_health_with_each_hello(self):
        controller = self.python_controller()
        self.assertRaises(TypeError, controller.health, emergency_stop=True)
        controller.health(mode="AUTOMATIC")
        controller.health(ready=False, emergency_stop="REMOTE", fatal_errors="too hot", errors=["e" * 900] * 30)
        self.start(controller)
        peer = self.adopt(self.listener.accept()[0], is_dispatcher=True)
        peer.hear("hello")
        self.assertEqual(peer.hear("health"), {
            "type": "health", "ready": False, "mode": "", "emergency_stop": "REMOTE", "field_violation": False,
            "fatal_errors": ["too hot"], "errors": ["e" * 500] * 20})
        controller.health(mode="MANUAL")
        peer.hear("health", ready=True, mode="MANUAL", errors=[])
        peer.close()
        self.welcome().hear("health", ready=True, mode="MANUAL")

    def test_python_sends_what_it_knows_with_each_hello_until_a_welcome_and_a_final_reading_behind_the_end(self):
        controller = self.python_controller()
        controller.action("drive")(lambda action, *_: action.final_reading("(battery ant)", 40))
        controller.reading("(battery ant)", 50, age=2)
        controller.reading("(battery ant)", 60, age=1000)
        controller.fact("(free dock)", True)
        for age in (-1, float("nan"), 1.8e9):
            self.assertRaises(ValueError, controller.reading, "(battery ant)", 1, age)
        self.start(controller)
        ages = [2]
        for _ in range(2):
            peer = self.adopt(self.listener.accept()[0], is_dispatcher=True)
            ages.append(peer.hear("reading", value=50)["age"])
            self.assertGreater(ages[-1], ages[-2])
            peer.hear("fact", value=True)
            self.assertEqual(peer.heard[0]["type"], "hello")
            peer.close()
        peer = self.welcome()
        dispatch(peer, 1)
        self.assertNotIn("age", peer.hear("reading", value=40))
        self.assertEqual(peer.heard[-2]["type"], "finished")
        controller.fact("(free dock)", False, age=1.5)
        peer.hear("fact", age=1.5)

    def test_python_reports_a_cancel_and_an_exception_and_leaves_a_silent_dispatcher(self):
        controller = self.python_controller()
        controller.action("drive")(lambda action, *_: action.sleep(1000))
        controller.action("pick")(lambda *_: 1 / 0)
        running = self.start(controller)
        peer = self.welcome(heartbeat=0.2)
        dispatch(peer, 1)
        peer.say("cancel", id=1, reason="x")
        peer.hear("cancelled", id=1)
        with self.assertLogs("leeway"):
            dispatch(peer, 2, "pick")
            peer.hear("failed", id=2, reason="ZeroDivisionError: division by zero")
            peer = self.welcome()
        self.assertEqual(peer.hello["ended"], [1, 2])
        peer.say("replaced", message="by another")
        self.assertRaises(Refused, running.result, GIVE_UP_SECONDS)
        self.assertRaises(Unreachable, Controller("x", address=f"unix:{self.folder}/none", patience=0).run)

    def test_python_runs_a_coroutine_and_takes_no_generator_for_done(self):
        controller, driven = self.python_controller(), []

        @controller.action("drive")
        async def drive(action, *_):
            driven.append(action.id)

        controller.action("pick")(lambda *words: (word for word in words))
        self.start(controller)
        peer = self.welcome()
        dispatch(peer, 1)
        peer.hear("finished", id=1)
        self.assertEqual(driven, [1])
        with self.assertLogs("leeway"):
            dispatch(peer, 2, "pick")
            peer.hear("failed", id=2)

    def test_python_does_not_report_one_runs_action_to_the_next(self):
        controller, turns = self.python_controller(), queue.SimpleQueue()
        controller.action("drive")(lambda *_: turns.get(timeout=GIVE_UP_SECONDS))
        controller.action("pick")(lambda action, *_: (turns.put(None), action.sleep(1000)))
        self.start(controller)
        peer = self.welcome()
        dispatch(peer, 1)
        peer.hear("started")
        with self.assertLogs("leeway"):
            peer.close()
            peer = self.welcome("tomorrow")
        dispatch(peer, 1, "pick")
        peer.hear("started")
        peer.say("cancel", id=1, reason="x")
        peer.hear("cancelled", id=1)
        self.assertNotIn("finished", [message["type"] for message in peer.heard])

    def test_exec_passes_arguments_as_they_are_and_performs_each_id_once(self):
        self.write("act", 'printf "%s\\n" "$LEEWAY_ID" "$LEEWAY_SECONDS" "$@" >>calls')
        robot = self.controller("robot", "--exec", "sh act 'two words'")
        peer = self.welcome()
        for _ in range(2):
            dispatch(peer, 5, args=["$(touch x); `touch x`", "*"])
            peer.hear("finished", id=5)
        peer.say("done", run="today", outcome="success")
        peer.close()
        self.assert_ends(robot, "success")
        self.assertEqual((self.folder / "calls").read_text(), "5\n2\ntwo words\ndrive\n$(touch x); `touch x`\n*\n")
        self.assertFalse((self.folder / "x").exists())

    def test_python_gives_a_handler_its_job(self):
        controller, jobs = self.python_controller(), []
        controller.action("drive")(lambda action, *_: jobs.append(action.job))
        self.start(controller)
        peer = self.welcome()
        for number, fields in enumerate([{"job": "Order 7"}, {}], 1):
            dispatch(peer, number, **fields)
            peer.hear("finished", id=number)
        self.assertEqual(jobs, ["Order 7", None])

    def test_exec_gives_a_program_its_job(self):
        self.write("act", 'echo "[${LEEWAY_JOB-unset}]" >>calls')
        self.controller("robot", "--exec", "sh act")
        peer = self.welcome()
        for number, fields in enumerate([{"job": "Order $7"}, {}], 1):
            dispatch(peer, number, **fields)
            peer.hear("finished", id=number)
        self.assertEqual((self.folder / "calls").read_text(), "[Order $7]\n[]\n")

    def assert_remembers_only_the_last_acknowledged_ids(self, peer):
        """A cancel draws the report of an id that is remembered, and nothing for another."""
        for first in range(1, 1101, 100):
            numbers = set(range(first, first + 100))
            for number in numbers:
                dispatch(peer, number, duration=0)
            while numbers:
                numbers.discard(peer.hear("finished")["id"])
            peer.say_together(*({"type": "ack", "id": number} for number in range(first, first + 100) if number > 1))
        peer.say("ping")
        peer.hear("pong")
        peer.heard.clear()
        peer.say_together(*({"type": "cancel", "id": number, "reason": "x"} for number in (1, 2, 100, 101, 1100)))
        peer.hear("finished", id=1100)
        self.assertEqual({message["id"] for message in peer.heard}, {1, 101, 1100})

    def test_python_forgets_old_ids_but_none_that_awaits_its_ack(self):
        controller = self.python_controller()
        controller.action("drive")(lambda *_: None)
        self.start(controller)
        self.assert_remembers_only_the_last_acknowledged_ids(self.welcome())

    def test_the_cpp_client_forgets_old_ids_but_none_that_awaits_its_ack(self):
        self.controller("robot")
        self.assert_remembers_only_the_last_acknowledged_ids(self.welcome())

    def test_exec_reports_a_failure_with_its_last_words_and_stops_a_program_by_sigterm(self):
        os.mkfifo(self.folder / "never")
        self.write("act", """[ "$1" = pick ] && { printf 'no\\ngripper \\377 jammed\\n' >&2; exit 4; }
                             trap 'echo braking; exit 0' TERM; cat never & echo rolling; wait""")
        robot = self.controller("robot", "--exec", "sh act")
        peer = self.welcome()
        dispatch(peer, 1, "pick")
        peer.hear("failed", reason="sh ended with exit code 4: gripper \xff jammed")
        dispatch(peer, 2)
        robot.await_line("rolling")
        peer.say("cancel", id=2, reason="x")
        peer.hear("cancelled", id=2)
        robot.await_line("braking")
        dispatch(peer, 3)
        robot.await_line("rolling")
        robot.child.send_signal(signal.SIGTERM)
        peer.hear("cancelled", id=3)
        peer.hear("bye", reason="it was stopped by SIGTERM")
        self.assertIn("no program", self.leeway("robot", "--exec", "./absent", code=2).stderr)


class ExamplesTest(LiveTest):
    def setUp(self):
        super().setUp()
        shutil.copytree(ROOT / "configs/fleet", self.folder, dirs_exist_ok=True)
        self.write("problem.pddl", (self.folder / "problem.pddl").read_text().replace("(at 120", "(at 1e7"))

    def test_the_cpp_example_carries_the_fleet_through_a_crash_of_the_dispatcher(self):
        run = self.dispatcher("run", *FILES, "--speed", "100", "--trace", "t")
        example = self.spawn(BUILD / "examples/controller", "unix:s", heard="stdout")
        example.await_line("red drives to hub")
        run.kill()
        self.assert_ends(self.dispatcher("resume", "t"), "success")
        self.assertEqual(example.end(), 0)
        self.assertEqual(example.log.count(" drives to "), 8)

    def test_the_python_example_carries_the_fleet(self):
        run = self.dispatcher("run", *FILES, "--speed", "1000")
        example = self.spawn(sys.executable, "-B", ROOT / "configs/fleet/controller.py", "unix:s", heard="stdout")
        self.assert_ends(run, "success")
        self.assertEqual(example.end(), 0)
        self.assertEqual(example.log.count(" drives from "), 8)
