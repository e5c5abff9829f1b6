"""The operator's Python client, against the program. A relay between the two loses answers and connections."""

import asyncio
import contextlib
import json
import logging
import os
import queue
import signal
import socket
import ssl
import sys
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

from etcd_cluster import Cluster
from harness import FILES, GIVE_UP_SECONDS, ROOT, TO_DISPATCHER, LiveTest
from leeway_client import (AsyncOperator, DifferentRun, Done, Job, Operator, OutcomeUnknown, Refused, Rejected,
                           RunOver, RunWarning, Unreachable, Withdrawn)

OPEN_RUN = ["run", "domain.pddl", "problem.pddl", "--open"]
RIDE = "(ride ada lift1 hall basement)"

logging.getLogger("leeway").setLevel(logging.ERROR)  # Each lost connection is a warning.


def ride(robot):
    """Returns the fields of a job of one step."""
    return {"goal": "(and)", "plan": f"0: (ride {robot} lift1 hall basement) [15]"}


def fetch(crate):
    return {"objects": f"{crate} - crate", "init": f"(lies {crate} stacks)", "goal": f"(lies {crate} desk)"}


def read_until(events, kind, **fields):
    """Returns the events up to and including the first that matches."""
    seen = []
    for event in events:
        seen.append(event)
        if isinstance(event, kind) and all(getattr(event, key) == value for key, value in fields.items()):
            return seen
    raise AssertionError(f"no {kind.__name__} {fields} came, but only {seen}")


class Relay:
    """Passes lines between one client at a time and the dispatcher, and keeps the client's in `sent`."""

    def __init__(self, folder):
        self.address, self.target = f"unix:{folder}/relay", str(folder / "s")
        self.sent, self.is_open, self.client = [], True, None
        self.trapped_kind, self.is_trapping = None, False
        self.trapped, self.verdicts, self.pongs = threading.Semaphore(0), queue.SimpleQueue(), threading.Semaphore(0)
        self.listener = socket.create_server(str(folder / "relay"), family=socket.AF_UNIX)
        threading.Thread(target=self.serve, daemon=True).start()

    def count(self, kind):
        return sum(message["type"] == kind for message in self.sent)

    def hold_answer(self, kind):
        """The next such request is taken. Its `ok` then waits for a verdict: True passes it on, and False hangs up."""
        self.trapped_kind = kind

    def lose_answer(self, kind):
        self.hold_answer(kind)
        self.verdicts.put(False)

    def cut(self):
        self.is_open = False
        self.client.shutdown(socket.SHUT_RDWR)

    def serve(self):
        with contextlib.suppress(OSError):
            while True:
                self.client = self.listener.accept()[0]
                with contextlib.suppress(OSError), self.client as client, socket.socket(socket.AF_UNIX) as server:
                    if self.is_open:
                        server.connect(self.target)
                        self.pass_both_ways(client, server)

    def pass_both_ways(self, client, server):
        answers = threading.Thread(target=self.pass_answers, args=(server, client), daemon=True)
        answers.start()
        with contextlib.suppress(OSError), client.makefile("rb") as lines:
            for line in lines:
                self.sent.append(message := json.loads(line))
                if message["type"] == self.trapped_kind:
                    self.trapped_kind, self.is_trapping = None, True
                if message == {"type": "pong"}:
                    self.pongs.release()
                server.sendall(line)
        server.shutdown(socket.SHUT_RDWR)
        answers.join()

    def pass_answers(self, server, client):
        with contextlib.suppress(OSError):
            with server.makefile("rb") as lines:
                for line in lines:
                    if self.is_trapping and json.loads(line)["type"] == "ok":
                        self.is_trapping = False
                        self.trapped.release()
                        if not self.verdicts.get(timeout=GIVE_UP_SECONDS):
                            break
                    client.sendall(line)
            client.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()


class OperatorTest(LiveTest):
    def operator(self, address=None, kind=Operator, **options):
        operator = kind(address or f"unix:{self.folder}/s", **options)
        self.addCleanup(operator.disconnect)
        return operator

    def start_relay(self):
        relay = Relay(self.folder)
        self.addCleanup(lambda: [TO_DISPATCHER.validate(message) for message in relay.sent])
        self.addCleanup(relay.close)
        return relay

    def in_background(self, function, *arguments):
        pool = ThreadPoolExecutor()
        self.addCleanup(pool.shutdown, wait=False)
        return pool.submit(function, *arguments)

    def assert_rejected(self, cause, function, *arguments, **keywords):
        with self.assertRaises(Rejected) as caught:
            function(*arguments, **keywords)
        self.assertEqual(caught.exception.cause, cause)


class LibraryTest(OperatorTest):
    """The folder has the example of jobs."""

    def setUp(self):
        super().setUp()
        self.use_jobs_example()

    def begin(self, *flags):
        return self.dispatcher(*OPEN_RUN, "--trace", "t", *flags)


class CallsTest(LibraryTest):
    def test_jobs_from_their_arrival_to_the_end_of_the_run(self):
        self.begin()
        operator = self.operator(self.start_relay().address)
        events = operator.events(timeout=GIVE_UP_SECONDS)
        job = operator.add("a", **ride("ada"), due=Fraction(2001, 2), priority=2)
        self.assertEqual((job.name, job.state, job.agent, job.due, job.priority), ("a", "waiting", "ada", 1000.5, 2))
        self.assertEqual(operator.prioritize("a", 7).priority, 7)
        operator.add("b", **ride("bob"))
        self.assertEqual(operator.drop("b").state, "dropped")
        self.assertEqual({job.name: job.over for job in operator.jobs()}, {"a": False, "b": True})
        self.assertEqual(operator.wait("b").state, "dropped")
        self.assertRaises(TimeoutError, operator.wait, "a", timeout=0)
        operator.withdraw("ada")
        self.assertEqual(self.ctl("jobs")["withdrawn"], ["ada"])
        operator.restore("ada")
        operator.close_run()
        self.join("ada").perform()
        self.assertEqual(operator.wait("a", GIVE_UP_SECONDS).state, "done")
        *seen, done = events
        self.assertEqual([(job.state, job.priority) for job in seen if isinstance(job, Job) and job.name == "a"],
                         [("waiting", 2), ("waiting", 7), ("running", 7), ("done", 7)])
        self.assertEqual((done.outcome, done), ("success", operator.outcome))
        self.assertEqual(operator.wait("a").state, "done")
        self.assertRaises(RunOver, operator.status)
        self.assertEqual(list(operator.events()), [done])

    def test_a_refusal_has_its_cause_and_the_next_call_gets_its_own_answer(self):
        self.begin()
        operator = self.operator()
        operator.add("a", **ride("ada"))
        self.assert_rejected("name_taken", operator.add, "a", **ride("bob"))
        self.assert_rejected("invalid_job", operator.add, "b", "(nonsense)")
        self.assert_rejected(None, operator.add, "b", "x" * 300_000)
        self.assert_rejected("unknown_job", operator.job, "b")
        self.assert_rejected("unknown_job", operator.wait, "b")
        self.assert_rejected("unknown_agent", operator.withdraw, "nobody")
        self.assert_rejected(None, operator.status, "(no such step)")
        self.assert_rejected(None, operator.abort, run="another")
        self.assertRaises(ValueError, operator.reading, "(battery ada)", float("nan"))
        self.assertRaises(TypeError, operator.cancel, None)
        self.assertEqual(operator.job("a").agent, "ada")

    def test_commands_on_a_step_and_one_that_ends_the_run(self):
        run, operator, ada = self.begin(), self.operator(), self.join("ada")
        operator.pause()
        operator.add("a", **ride("ada"), due=500)
        status = operator.status(RIDE, windows=True)
        self.assertEqual((status.paused, status.pending, status.explained.step), (True, 1, RIDE))
        self.assertEqual([window.step for window in status.windows], [RIDE])
        operator.resume()
        first = ada.hear("dispatch")["id"]
        self.assertEqual([(each.id, each.controller) for each in operator.status().running], [(first, "ada")])
        operator.cancel(first)
        ada.hear("cancel", id=first)
        ada.say("cancelled", id=first)
        ada.hear("ack")
        operator.retry(RIDE)
        ada.say("failed", id=ada.hear("dispatch")["id"], reason="stuck")
        ada.hear("ack")
        self.assertTrue(operator.reading("(battery bob)", 55))
        self.assertTrue(operator.fact("(free charger1)", False))
        operator.close_run()
        operator.settle(RIDE, "done")
        self.assert_ends(run, "success")
        self.assertIn("(free charger1)", (self.folder / "t").read_text().split("\n", 1)[1])

    def test_no_status_is_stale_or_refused_at_the_rate_limit(self):
        self.begin()
        operator = self.operator()
        for count in range(1, 7):
            operator.add(f"j{count}", **fetch(f"c{count}"))
            self.assertEqual(operator.status().raw["jobs"]["added"], count)
            self.assertEqual(len(operator.jobs()), count)

    def test_a_forked_process_is_told_to_make_its_own(self):
        self.begin()
        operator = self.operator()
        if (child := os.fork()) == 0:
            try:
                operator.jobs()
            except RuntimeError:
                os._exit(7)
            finally:
                os._exit(0)
        self.assertEqual(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), 7)
        self.assertEqual(operator.jobs(), [])

    def test_pings_are_answered_between_calls(self):
        self.begin("--heartbeat", 0.02)
        relay = self.start_relay()
        with self.operator(relay.address):
            self.assertTrue(all(relay.pongs.acquire(timeout=GIVE_UP_SECONDS) for _ in range(5)))

    def test_leaving_the_block_ends_the_events_but_not_the_run(self):
        self.begin()
        with self.operator() as operator:
            events = operator.events(timeout=0)
            self.assertRaises(TimeoutError, next, events)
            operator.add("a", **ride("ada"))
            self.assertEqual(read_until(events, Job)[-1].name, "a")
            events = operator.events(timeout=GIVE_UP_SECONDS)
        self.assertEqual([job.name for job in events], ["a"])
        self.assertRaises(ConnectionError, operator.pause)
        self.assertFalse(self.ctl("status")["closed"])

    @unittest.skipIf(os.environ.get("LEEWAY_TLS") == "0", "this build has no TLS")
    def test_tokens_and_tls(self):
        self.make_certificate("plant")
        self.write("desk.token", "sesame")
        self.write("wall.token", "peek")
        self.write("config.json", {"access": {"desk": {"token_file": "desk.token", "role": "operator"},
                                              "wall": {"token_file": "wall.token", "role": "viewer"}}})
        address = self.dispatcher(*OPEN_RUN, "--config", "config.json", "--tls-cert", "plant.pem", "--tls-key",
                                  "plant.key", listen="127.0.0.1:0").address
        tls = ssl.create_default_context(cafile=self.folder / "plant.pem")
        self.operator(address, token="sesame\n", tls=tls).pause()
        viewer = self.operator(address, token="peek", tls=tls)
        self.assertRaisesRegex(Rejected, "operator's token", viewer.resume)
        self.assertTrue(viewer.status().paused)
        self.assertRaisesRegex(Refused, "token is wrong", self.operator(address, token="guess", tls=tls).__enter__)
        untrusting = self.operator(address, token="sesame", tls=ssl.create_default_context())
        self.assertRaisesRegex(Refused, "certificate", untrusting.status)

    def test_the_order_system(self):
        run = self.begin("--speed", 1000)
        self.controller("robot")
        example = self.spawn(sys.executable, "-B", ROOT / "examples/order_system.py", "unix:s", heard="stdout")
        self.assertEqual(example.end(), 0, example.log)
        self.assertEqual(self.assert_ends(run, "success")["jobs"]["done"], 3)
        self.assertEqual(example.log.count(": done, by "), 3)
        self.assertIn("globes: refused (invalid_job)", example.log)
        self.assertIn("outcome='success'", example.log)


class LostAnswerTest(LibraryTest):
    def setUp(self):
        super().setUp()
        self.run_process, self.relay = self.begin(), self.start_relay()

    def test_what_is_safe_to_repeat_is_repeated(self):
        operator = self.operator(self.relay.address)
        for kind, call in (("add", lambda: operator.add("a", **ride("ada"))), ("pause", operator.pause),
                           ("prioritize", lambda: operator.prioritize("a", 1)), ("status", operator.status),
                           ("withdraw", lambda: operator.withdraw("bob")), ("close", operator.close_run)):
            self.relay.lose_answer(kind)
            call()
            self.assertEqual(self.relay.count(kind), 2, kind)
        self.assertEqual(self.ctl("status")["jobs"]["added"], 1)

    def test_what_could_move_a_machine_twice_is_not(self):
        operator = self.operator(self.relay.address)
        operator.add("a", **ride("ada"))
        for kind, arguments in (("cancel", [RIDE]), ("retry", [RIDE]), ("resume", []), ("restore", ["ada"]),
                                ("settle", [RIDE, "done"]), ("reading", ["(battery bob)", 50]),
                                ("fact", ["(free charger1)", False])):
            self.relay.lose_answer(kind)
            self.assertRaisesRegex(OutcomeUnknown, kind, getattr(operator, kind), *arguments)
            operator.job("a")
            self.assertEqual(self.relay.count(kind), 1, kind)

    def test_a_call_that_outlasts_the_patience_says_whether_it_was_sent_and_is_never_sent_later(self):
        operator = self.operator(self.relay.address, patience=0.3)
        events = operator.events(timeout=GIVE_UP_SECONDS)
        self.relay.hold_answer("add")
        adding = self.in_background(lambda: operator.add("a", **ride("ada")))
        self.assertTrue(self.relay.trapped.acquire(timeout=GIVE_UP_SECONDS))
        self.relay.cut()
        self.relay.verdicts.put(False)
        self.assertRaises(OutcomeUnknown, adding.result, GIVE_UP_SECONDS)
        self.assertRaises(Unreachable, operator.pause)
        self.assertRaises(Unreachable, list, events)
        self.relay.is_open = True
        self.assertFalse(operator.status().paused)

    def test_a_cancelled_call_leaves_its_late_answer_to_nobody(self):
        async def scenario():
            async with self.operator(self.relay.address, AsyncOperator) as operator:
                events = operator.events()
                with self.assertRaises(asyncio.TimeoutError):
                    await asyncio.wait_for(anext(events), 0.01)
                self.relay.hold_answer("add")
                on_its_way = asyncio.create_task(operator.add("a", **ride("ada")))
                self.assertTrue(await asyncio.to_thread(self.relay.trapped.acquire, timeout=GIVE_UP_SECONDS))
                queued, refused = map(asyncio.create_task, (operator.pause(), operator.withdraw("nobody")))
                await asyncio.sleep(0)  # Lets those two begin.
                on_its_way.cancel()
                queued.cancel()
                await asyncio.wait([on_its_way, queued])
                self.relay.verdicts.put(True)
                with self.assertRaises(Rejected):
                    await refused
                self.assertFalse((await operator.status()).paused)
                self.assertIn("a", [getattr(await anext(events), "name", None) for _ in range(2)])

        asyncio.run(asyncio.wait_for(scenario(), GIVE_UP_SECONDS))

    def test_a_subscriber_catches_up_on_warnings_and_jobs_and_hears_nothing_twice(self):
        away, other = self.operator(self.relay.address), self.operator()
        events = away.events(timeout=GIVE_UP_SECONDS)
        for name, robot in (("stays", "ada"), ("mended", "bob")):
            away.add(name, **ride(robot), due=1)
        away.status()
        self.relay.cut()
        other.drop("mended")
        other.add("new", goal="(and)", plan="0: (drive cleo desk hall) [10]", due=1)
        self.relay.is_open = True
        away.add("last", **fetch("maps"))
        seen = read_until(events, Job, name="last")
        warnings = [event for event in seen if isinstance(event, RunWarning) and event.kind == "deadline"]
        self.assertEqual([warning.message.split("'")[1] for warning in warnings], ["stays", "mended", "new"])
        self.assertEqual([event for event in seen if isinstance(event, Withdrawn)], [Withdrawn(warnings[1], True)])
        self.assertEqual([(job.name, job.state) for job in seen if isinstance(job, Job) and (job.late or job.over)],
                         [("stays", "waiting"), ("mended", "waiting"), ("mended", "dropped"), ("new", "waiting")])

    def test_a_job_that_ended_too_long_ago_to_be_listed_is_asked_for(self):
        away, other = self.operator(self.relay.address), self.operator()
        events = away.events(timeout=GIVE_UP_SECONDS)
        away.add("old", **ride("ada"))
        self.relay.cut()
        other.drop("old")
        for number in range(100):
            other.drop(other.add(f"j{number}", **ride("ada")).name)
        self.assertNotIn("old", [job.name for job in other.jobs()])
        self.relay.is_open = True
        seen = read_until(events, Job, name="old", state="dropped")
        self.assertEqual(sum(isinstance(job, Job) and job.over for job in seen), 101)


class CrashTest(LibraryTest):
    def test_a_wait_and_the_events_go_on_after_a_crash(self):
        run, operator = self.begin("--speed", 1000), self.operator()
        events = operator.events(timeout=GIVE_UP_SECONDS)
        operator.add("a", **ride("ada"), due=1)
        waiting = self.in_background(operator.wait, "a")
        run.kill()
        closing = self.in_background(operator.close_run)
        self.dispatcher("resume", "t")
        closing.result(GIVE_UP_SECONDS)
        self.controller("robot")
        self.assertEqual(waiting.result(GIVE_UP_SECONDS).state, "done")
        seen = list(events)
        self.assertEqual([job.state for job in seen if isinstance(job, Job) and job.late],
                         ["waiting", "running", "done"])
        self.assertEqual(len(seen), len(set(seen)), seen)
        self.assertEqual(seen[-1].outcome, "success")

    def test_another_run_at_the_address_gets_nothing(self):
        run, operator = self.begin(), self.operator()
        events = operator.events(timeout=GIVE_UP_SECONDS)
        operator.status()
        run.kill()
        self.dispatcher(*OPEN_RUN, "--trace", "other")
        self.assertRaises(DifferentRun, list, events)
        self.assertRaises(DifferentRun, operator.add, "a", **ride("ada"))
        self.assertEqual(self.ctl("jobs")["jobs"], [])

    def test_a_standby_takes_over_from_a_frozen_leader_with_a_job_on_its_way(self):
        cluster = Cluster(1, self.folder)
        self.addCleanup(cluster.close)
        cluster.start()
        leader = self.dispatcher(*OPEN_RUN, "--speed", 1000, "--lease", 2, "--trace", cluster.url("day"),
                                 listen="unix:a")
        leader.await_line("leading")
        standby = self.dispatcher("resume", cluster.url("day"), "--standby", "--lease", 2)
        standby.await_line("standing by: the leader is at")
        operator = self.operator([f"unix:{self.folder}/s", f"unix:{self.folder}/a"])
        events = operator.events(timeout=GIVE_UP_SECONDS)
        operator.add("before", **fetch("maps"))
        leader.child.send_signal(signal.SIGSTOP)
        operator.add("during", **fetch("poems"))
        operator.close_run()
        self.controller("robot")
        self.assertEqual([job.name for job in events if isinstance(job, Job) and job.over].count("before"), 1)
        self.assertEqual(operator.wait("during").state, "done")
        totals = self.assert_ends(standby, "success")["jobs"]
        self.assertEqual((totals["added"], totals["done"]), (2, 2))


class PlansTest(OperatorTest):
    def test_a_run_of_one_plan(self):
        self.dispatcher("run", *FILES)
        operator = self.operator()
        status = operator.status(windows=True)
        self.assertEqual(len(status.windows), status.pending)
        self.assert_rejected("not_open", operator.jobs)
        operator.abort()
        self.assertEqual(operator.outcome.outcome, "cancelled")

    def test_a_service_by_run_and_an_end_that_was_missed(self):
        self.dispatcher("serve")
        relay = self.start_relay()
        operator = self.operator(relay.address)
        self.assertRaisesRegex(Rejected, "no run is active", operator.status)
        self.assertFalse(operator.reading("(battery ant)", 50))
        names = [self.ctl("submit", *FILES)["run"] for _ in range(3)]
        self.assertEqual([run.state for run in operator.runs()], ["waiting", "queued", "queued"])
        self.assertRaisesRegex(Rejected, "queued", operator.status, run=2)
        operator.pause(run=1)
        self.assertTrue(operator.status(run=names[0]).paused)
        second, everything = operator.events(run=2, timeout=GIVE_UP_SECONDS), operator.events(timeout=GIVE_UP_SECONDS)

        relay.lose_answer("abort")
        self.assertRaises(OutcomeUnknown, operator.abort)  # A repeat would have ended the second run.
        self.assertEqual(operator.status().run, names[1])
        relay.cut()
        self.ctl("abort", "--run", 2)
        relay.is_open = True
        self.assertEqual([event.run for event in second if isinstance(event, Done)], [names[1]])
        operator.abort(run=3)
        ends = [event.run for event in read_until(everything, Done, run=names[2]) if isinstance(event, Done)]
        self.assertEqual(ends, names)
        self.assertEqual([event.outcome for event in operator.events(run=1)], ["cancelled"])
