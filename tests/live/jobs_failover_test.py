"""An open run through failovers on a real etcd. The robots keep their own record of what they were made to do."""

import base64
import contextlib
import http.client
import http.server
import json
import re
import signal
import threading

import leeway_client
from etcd_cluster import Cluster
from harness import GIVE_UP_SECONDS, LiveTest

DOMAIN = """(define (domain tower) (:types robot parcel)
  (:predicates (lift_free) (ordered ?p - parcel) (aboard ?p - parcel) (delivered ?p - parcel))
  (:durative-action board :parameters (?r - robot ?p - parcel) :duration (= ?duration 1000)
    :condition (at start (and (lift_free) (ordered ?p)))
    :effect (and (at start (not (lift_free))) (at end (aboard ?p))))
  (:durative-action alight :parameters (?r - robot ?p - parcel) :duration (= ?duration 1000)
    :condition (at start (aboard ?p)) :effect (and (at end (lift_free)) (at end (delivered ?p)))))"""
PROBLEM = "(define (problem day) (:domain tower) (:objects ant bee - robot) (:init (lift_free)) (:goal (and)))"
ROBOTS = ("ant", "bee")
BOTH = "unix:a,unix:b"


def encoded(text):
    return base64.b64encode(text.encode()).decode()


class Robots:
    """Two controllers that share a lift. An action ends at once, unless it is the one that is `held`."""

    def __init__(self, addresses):
        self.record, self.news, self.held = [], threading.Condition(), None
        self.controllers = [leeway_client.Controller(name, [name], address=addresses) for name in ROBOTS]
        for controller in self.controllers:
            for name in ("board", "alight"):
                controller.action(name)(lambda action, robot, parcel, name=name: self.perform(f"{name} {parcel}"))
        self.threads = [threading.Thread(target=each.run, daemon=True) for each in self.controllers]
        for thread in self.threads:
            thread.start()

    def perform(self, step):
        with self.news:
            self.record.append(step)
            self.news.notify_all()
            self.news.wait_for(lambda: self.held != step)

    def hold(self, step):
        with self.news:
            self.held = step
            self.news.notify_all()

    def reach(self, step):
        with self.news:
            assert self.news.wait_for(lambda: step in self.record, GIVE_UP_SECONDS), self.record

    def stop(self):
        self.hold(None)
        for controller, thread in zip(self.controllers, self.threads):
            controller.stop()
            thread.join(GIVE_UP_SECONDS)


class Tripwire(http.server.ThreadingHTTPServer):
    """Passes requests on to an etcd member, but keeps back those that put a key which matches the pattern."""

    def __init__(self, target, pattern):
        class Handler(http.server.BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                put = json.loads(body).get("success", [{}])[0].get("request_put")
                if put and re.search(self.server.pattern, base64.b64decode(put["key"]).decode()):
                    self.server.kept = (self.path, body)
                    self.server.tripped.set()
                    return
                status, answer = self.server.pass_on(self.path, body)
                self.send_response(status)
                self.send_header("Content-Length", str(len(answer)))
                self.end_headers()
                self.wfile.write(answer)

            def log_message(self, *words):
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        self.target, self.pattern, self.tripped = target, pattern, threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def pass_on(self, path, body):
        with contextlib.closing(http.client.HTTPConnection(self.target)) as member:
            member.request("POST", path, body)
            answer = member.getresponse()
            return answer.status, answer.read()

    def let_through(self):
        """Returns whether etcd has made the change that was kept back."""
        return json.loads(self.pass_on(*self.kept)[1]).get("succeeded", False)

    def handle_error(self, request, client_address):
        pass  # The dispatcher is killed in the middle of its requests.

    def close(self):
        self.shutdown()
        self.server_close()


class OpenRunTest(LiveTest):
    def setUp(self):
        super().setUp()
        self.cluster = Cluster(1, self.folder)
        self.addCleanup(self.cluster.close)
        self.cluster.start()
        self.url = self.cluster.url("day")
        self.write("domain.pddl", DOMAIN)
        self.write("problem.pddl", PROBLEM)
        self.jobs = 0

    def start_pair(self, *flags, leader_url=None):
        """The run retires after every second job."""
        self.leader = self.dispatcher("run", "domain.pddl", "problem.pddl", "--open", "--retire-after", 4, *flags,
                                      "--trace", leader_url or self.url, listen="unix:a")
        self.leader.await_line("leading")
        self.standby = self.dispatcher("resume", self.url, "--standby", listen="unix:b")
        self.standby.await_line("standing by: the leader is at")
        self.robots = Robots([f"unix:{self.folder / name}" for name in "ab"])
        self.addCleanup(self.robots.stop)

    def result_of(self, *words):
        return json.loads(self.leeway(*words, "--json").stdout)

    def send(self, number):
        name, robot = f"p{number}", ROBOTS[number % 2]
        self.write("job.txt", f"0: (board {robot} {name}) [1000]\n1001: (alight {robot} {name}) [1000]\n")
        return self.result_of("ctl", "add", name, "--objects", f"{name} - parcel", "--init", f"(ordered {name})",
                              "--goal", f"(delivered {name})", "--plan", "job.txt", "--connect", BOTH)

    def add(self, count):
        for _ in range(count):
            self.jobs += 1
            self.send(self.jobs)

    def run_to_retirement(self, node, times=1):
        for _ in range(times):
            self.add(2)
            node.await_line("retired so far")

    def keys(self):
        found = self.cluster.call("kv/range", key="AA==", range_end="AA==", keys_only=True).get("kvs", [])
        return [base64.b64decode(entry["key"]).decode().removeprefix("leeway/day/") for entry in found]

    def stored_parts(self):
        return sorted({1 if key.startswith("trace/") else int(key.split("/")[1])
                       for key in self.keys() if key.startswith(("trace/", "part/"))})

    def depose(self):
        """As when the leader's lease runs out."""
        self.cluster.call("kv/deleterange", key=encoded("leeway/day/leader"))

    def assert_each_ran_once(self, *nodes):
        """Closes the run, and returns the result of its replay."""
        self.result_of("ctl", "close", "--connect", BOTH)
        for node in nodes:
            totals = self.assert_ends(node, "success")["jobs"]
            self.assertEqual((totals["added"], totals["done"]), (self.jobs, self.jobs))
        boarded = [step.split()[1] for step in self.robots.record[::2]]
        self.assertCountEqual(boarded, [f"p{n + 1}" for n in range(self.jobs)])
        self.assertEqual(self.robots.record, [f"{name} {each}" for each in boarded for name in ("board", "alight")])
        replay = self.result_of("replay", self.url)
        self.assertTrue(replay["same"])
        return replay


class FailoverTest(OpenRunTest):
    def test_a_standby_takes_over_the_jobs_in_hand_and_the_parts_are_archived(self):
        self.start_pair()
        self.assertIn("--keep-parts", self.leader.log)
        self.run_to_retirement(self.leader, 2)
        self.robots.hold("alight p5")
        self.add(1)
        self.robots.reach("alight p5")
        self.add(2)
        self.leader.kill()
        self.robots.hold(None)
        self.standby.await_line("leading")
        self.assertEqual(self.send(1)["state"], "done")
        self.send(7)
        self.standby.await_line("retired so far")
        self.add(3)
        self.assertIn("not over", self.leeway("archive", self.url, "--out", "t", "--remove", code=2).stderr)
        replay = self.assert_each_ran_once(self.standby)
        parts = replay["last_part"]
        self.assertGreaterEqual(parts, 4)
        self.assertEqual(replay["parts"], parts)
        self.leeway("report", self.url, "--out", "page.html")
        self.assertEqual(self.result_of("replay", self.url, "--until", 0)["finished"], 0)

        self.assertIn(f"part {parts} alone", self.leeway("archive", self.url, "--out", "-").stderr)
        self.write("old.part1", "")
        self.assertIn("old.part1: exists already", self.leeway("archive", self.url, "--out", "old", code=2).stderr)
        self.assertEqual(self.result_of("archive", self.url, "--out", "t", "--remove")["parts"], parts)
        self.assertEqual(self.result_of("replay", "t"), replay)
        self.assertEqual(self.keys(), [])

    def test_a_standby_that_has_missed_more_parts_than_are_kept_takes_over(self):
        self.start_pair("--keep-parts", 1)
        self.assertNotIn("--keep-parts", self.leader.log)
        self.standby.child.send_signal(signal.SIGSTOP)
        self.run_to_retirement(self.leader, 4)
        self.assertEqual(self.stored_parts(), [4, 5])
        self.leader.child.send_signal(signal.SIGTERM)
        self.assert_ends(self.leader, "interrupted")
        self.standby.child.send_signal(signal.SIGCONT)
        self.run_to_retirement(self.standby)
        self.assertEqual(self.stored_parts(), [5, 6])

        self.standby.child.send_signal(signal.SIGTERM)
        self.assert_ends(self.standby, "interrupted")
        resumed = self.dispatcher("resume", self.url, listen="unix:a")
        self.add(1)
        self.assertEqual(self.assert_each_ran_once(resumed)["parts"], 2)


class SwitchTest(OpenRunTest):
    """The leader is stopped at some point of its switch to the second part, whose header is too large for a request."""

    def trip_at(self, pattern):
        self.write("domain.pddl", DOMAIN + ("\n;" + "x" * 998) * 1600)
        wire = Tripwire(self.cluster.addresses[0], pattern)
        self.addCleanup(wire.close)
        self.start_pair("--keep-parts", 0, "--lease", 3600, leader_url=f"etcd://127.0.0.1:{wire.server_port}/day")
        self.add(2)
        self.assertTrue(wire.tripped.wait(GIVE_UP_SECONDS))
        return wire

    def assert_standby_goes_on(self, *others, last_part):
        self.run_to_retirement(self.standby)
        self.assertEqual(self.stored_parts(), [last_part])
        self.assertEqual(self.assert_each_ran_once(self.standby, *others)["last_part"], last_part)

    def test_a_takeover_before_the_header(self):
        self.trip_at("/part/")
        self.leader.kill()
        self.depose()
        self.assert_standby_goes_on(last_part=2)

    def test_a_takeover_in_the_middle_of_the_header(self):
        self.trip_at(r"/part/\d+/0*1\d{6}$")
        self.leader.kill()
        self.assertEqual(self.stored_parts(), [1, 2])
        self.assertEqual(self.result_of("replay", self.url)["last_part"], 1)
        self.depose()
        self.assert_standby_goes_on(last_part=2)

    def test_a_takeover_right_after_the_switch(self):
        wire = self.trip_at("/present_part")
        self.leader.kill()
        self.assertTrue(wire.let_through())
        self.depose()
        self.assert_standby_goes_on(last_part=3)

    def test_a_deposed_leader_cannot_switch_and_stands_by(self):
        wire = self.trip_at("/present_part")
        self.depose()
        self.standby.await_line("leading")
        self.assertFalse(wire.let_through())
        wire.pattern = "no key"
        self.leader.await_line("stepped down")
        self.assert_standby_goes_on(self.leader, last_part=2)
