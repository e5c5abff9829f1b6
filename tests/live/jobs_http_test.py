"""The HTTP API and the metrics of an open run. Every response is held against docs/openapi.json."""

import http.client
import json
import re
import subprocess
import threading
from urllib.parse import quote, urlsplit


import api_description
import web_test
from api_description import OPERATIONS
from etcd_cluster import Cluster
from harness import FILES, GIVE_UP_SECONDS, LEEWAY

DOMAIN = """(define (domain post) (:types robot parcel) (:predicates (idle ?r - robot) (sent ?p - parcel))
  (:durative-action send :parameters (?r - robot ?p - parcel) :duration (= ?duration 10)
    :condition (at start (idle ?r))
    :effect (and (at start (not (idle ?r))) (at end (idle ?r)) (at end (sent ?p)))))"""
PROBLEM = "(define (problem day) (:domain post) (:objects ant bee - robot) (:init (idle ant) (idle bee)) (:goal (and)))"
FORM = "application/x-www-form-urlencoded"
COVERAGE = api_description.Coverage()
TESTS_RUN = []


def job(number, robot="ant", **fields):
    return {"job": f"j{number}", "objects": f"p{number} - parcel", "goal": f"(sent p{number})",
            "plan": f"0: (send {robot} p{number}) [10]", **fields}


def example_calls():
    """One for each operation that reaches the run."""
    return [(method, path.format(job="j1", agent="ant"), job(1) if (method, path) == ("POST", "/api/jobs") else None)
            for method, path in OPERATIONS if path != "/api/openapi.json"]


def tearDownModule():
    if len(TESTS_RUN) == sum(name.startswith("test_") for name in dir(JobsTest)):
        assert not COVERAGE.unseen, f"described, but never seen: {sorted(COVERAGE.unseen)}"


class Events:
    def __init__(self, response, schema):
        self.response, self.schema, self.last_id = response, schema, None

    def next(self):
        """None at the end of the stream."""
        fields = {}
        while (line := self.response.readline().decode()) and (line != "\n" or "data" not in fields):
            name, _, value = line.rstrip("\n").partition(": ")
            fields[name] = value
        if not line:
            return None
        event = COVERAGE.check_body(self.schema, fields["data"])
        assert event["type"] == fields["event"]
        self.last_id = fields["id"]
        return f"{event['job']} {event['state']}" if event["type"] == "job" else event["type"]

    def take(self, count):
        return [self.next() for _ in range(count)]


class JobsTest(web_test.WebTest):
    def setUp(self):
        super().setUp()
        TESTS_RUN.append(self)
        self.write("post.pddl", DOMAIN)
        self.write("day.pddl", PROBLEM)

    def open_run(self, *words, trace=("--trace", "t")):
        return self.serve("run", "post.pddl", "day.pddl", "--open", "--clock", "external", *trace, *words)

    def request(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection(self.url.hostname, self.url.port, timeout=GIVE_UP_SECONDS)
        self.addCleanup(connection.close)
        headers = {"Content_Type": "application/json", **headers} if body else headers
        connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body,
                           {name.replace("_", "-"): value for name, value in headers.items()})
        return connection.getresponse()

    def call(self, method, path, body=None, status=200, cause=None, **headers):
        response = self.request(method, path, body, **headers)
        text = response.read()
        self.assertEqual(response.status, status, f"{method} {path}: {text}")
        answer = COVERAGE.check_body(COVERAGE.check_head(method, path, response), text)
        self.assertEqual(answer.get("cause"), cause)
        return answer

    def add(self, body, status=201, cause=None, **headers):
        if status < 300:
            api_description.check_job(body)
        return self.call("POST", "/api/jobs", body, status, cause, **headers)

    def follow(self, query="", **headers):
        response = self.request("GET", "/api/events" + query, **headers)
        self.addCleanup(response.close)
        self.assertEqual(response.status, 200)
        return Events(response, COVERAGE.check_head("GET", "/api/events", response))

    def finish(self, robot, now, kind="finished"):
        number = robot.hear("dispatch")["id"]
        robot.say_together({"type": "time", "now": now}, {"type": kind, "id": number})
        robot.hear("ack", id=number)
        return number

    def work_through(self, robot, numbers):
        for number in numbers:
            self.add(job(number))
            self.finish(robot, 20 * number)

    def test_a_job_from_its_arrival_to_its_end(self):
        run = self.open_run()
        events = self.follow()
        self.assertEqual(events.next(), "ready")
        self.assertEqual(self.call("POST", "/api/agents/ant/withdraw"), {"type": "ok"})
        robot = self.join("ant")
        taken = self.add(job(1, due=50, priority=2))
        self.assertEqual([taken[key] for key in ("state", "agent", "due", "priority")], ["waiting", "ant", 50, 2])
        self.assertEqual(self.add(job(1, due=50, priority=2), 200)["added"], taken["added"])
        self.add(job(2))
        listed = self.call("GET", "/api/jobs")
        self.assertEqual(([each["job"] for each in listed["jobs"]], listed["withdrawn"]), (["j1", "j2"], ["ant"]))
        self.assertIn("withdrawn", self.call("GET", "/api/jobs/j1")["reason"])
        self.assertEqual(self.call("DELETE", "/api/jobs/j2")["state"], "dropped")
        self.call("POST", "/api/agents/ant/restore")
        self.finish(robot, 12)
        self.assertEqual(self.call("GET", "/api/jobs/j1")["end"], 12)
        self.call("DELETE", "/api/jobs/j1", status=409, cause="job_done")
        self.assertEqual([each["job"] for each in self.call("GET", "/api/jobs?over=1")["jobs"]], ["j1"])
        self.add(job(3))
        self.call("POST", "/api/close")
        self.add(job(4), 409, "closed")
        self.finish(robot, 30)
        self.assertEqual(events.take(10), ["j1 waiting", "j2 waiting", "j2 dropped", "j1 running", "j1 done",
                                           "j3 waiting", "j3 running", "j3 done", "done", None])
        self.assertEqual(run.end(), 0)

    def test_a_refusal_has_its_cause_and_changes_nothing(self):
        self.open_run()
        self.add(job(1))
        self.add(job(2, job="j1"), 409, "name_taken")
        self.assertIn("sned", self.add(job(2, plan="0: (sned ant p2) [10]"), 422, "invalid_job")["message"])
        self.add(job(2, goal="(not (sent p2))"), 422, "invalid_job")
        self.add(job(2, plan="".join(f"{11 * n}: (send ant p2) [10]\n" for n in range(1001))), 413, "too_large")
        self.add(job(2, init=" " * 140_000), 413, "too_large")
        for body in ("{", "[]", {"job": "j2"}, job(2, due="soon"), job(2, deu=5), job(2, type="abort")):
            self.add(body, 400, "bad_request")
        for method, path, body in example_calls():
            self.call(method, path, " " * 270_000, 413, "too_large")
            if "/j1" in path or "/ant" in path:
                for name in ("a%2", "%zz", "%FF"):
                    self.call(method, re.sub("j1|ant", name, path), body, 400, "bad_request")
                self.call(method, re.sub("j1|ant", "nobody", path), body, 404,
                          "unknown_job" if "/j1" in path else "unknown_agent")
        self.call("GET", "/api/jobs?over=all", status=400, cause="bad_request")
        self.call("GET", "/api/events?after=yesterday", status=400, cause="bad_request")
        self.assertEqual(self.call("GET", "/api/jobs")["totals"]["added"], 1)

    def test_any_name_can_be_reached(self):
        self.open_run()
        for number, name in enumerate(["events", "ward 3/bed+1?#%", "größe <b>\"x\""]):
            self.add(job(number, job=name))
            path = "/api/jobs/" + quote(name, safe="")
            self.assertEqual([self.call(method, path)["job"] for method in ("GET", "DELETE")], [name, name])

    def test_plain_curl_is_enough(self):
        self.open_run()

        def curl(path, *words):
            return subprocess.run(["curl", "-q", "-s", "--noproxy", "*", "-w", "%{http_code}", *words,
                                   self.url.geturl() + path], cwd=self.folder, text=True, capture_output=True,
                                  timeout=GIVE_UP_SECONDS).stdout[-3:]
        self.write("job.json", json.dumps(job(1), indent=2))
        self.assertEqual([curl("api/jobs", "-d", "@job.json"), curl("api/jobs", "--json", "@job.json"),
                          curl("api/jobs/j1", "-X", "DELETE"), curl("api/close", "-X", "POST")],
                         ["201", "200", "200", "200"])

    def test_a_client_that_waits_for_leave_to_send_gets_it(self):
        self.open_run()
        connection, body = self.open_socket(), json.dumps(job(1))
        connection.sendall(f"POST /api/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n"
                           "Expect: 100-continue\r\nConnection: close\r\n\r\n".encode())
        with connection.makefile("rb") as answer:
            self.assertEqual(answer.readline(), b"HTTP/1.1 100 Continue\r\n")
            connection.sendall(body.encode())
            self.assertIn(b"HTTP/1.1 201", answer.read())

    def test_tokens_roles_and_other_sites(self):
        for name in web_test.ACCESS["access"]:
            self.write(f"{name}.token", f"the-token-of-the-{name}")
        self.write("access.json", web_test.ACCESS)
        self.open_run("--config", "access.json")
        desk, floor, screen = ({"Authorization": f"Bearer the-token-of-the-{name}"}
                               for name in ("desk", "floor", "screen"))
        for method, path, body in [*example_calls(), ("GET", "/api/openapi.json", None)]:
            self.call(method, path, body, 403, "wrong_origin", Origin="http://elsewhere.example", **desk)
            self.call(method, path, body, 421, "wrong_host", Host="elsewhere.example", **desk)
        for method, path, body in example_calls():
            self.call(method, path, body, 401, "wrong_token")
            self.call(method, path, body, 401, "wrong_token", Authorization="Bearer guess")
            for token in (floor, screen) if method != "GET" else ():
                self.call(method, path, body, 403, "wrong_role", **token)
            # What a form can send, in a browser that gives no Origin.
            forms = ("text/plain", json.dumps(job(1))), (FORM, quote(json.dumps(job(1)))), (FORM, None)
            for kind, text in forms if method == "POST" else ():
                self.call(method, path, text, 415, "not_json", Content_Type=kind, **desk)
        self.add(job(1), **desk)
        listed = self.call("GET", "/api/jobs", **screen)
        self.assertEqual((listed["totals"]["added"], listed["closed"], listed["withdrawn"]), (1, False, []))

    def test_the_routes_are_those_of_the_description(self):
        self.open_run()
        self.assertEqual(self.call("GET", "/api/openapi.json"), api_description.DOCUMENT)
        unknown = self.request("GET", "/api/nothing")
        self.assertEqual(unknown.status, 404)
        self.assertEqual(set(re.findall(r"([A-Z]+) (/[^,]+)", json.load(unknown)["message"])), set(OPERATIONS))
        for path in api_description.DOCUMENT["paths"]:
            response = self.request("PUT", path.format(job="j1", agent="ant"))
            self.assertEqual((response.status, set(response.getheader("Allow").split(", ")) - {"HEAD"}),
                             (405, {method for method, known in OPERATIONS if known == path}))

    def test_a_closed_plan_and_a_service_take_no_jobs(self):
        for words in (["run", *FILES, "--no-trace"], ["serve", "--dir", "runs"]):
            process = self.serve(*words)
            for method, path, body in example_calls():
                self.call(method, path, body, 409, "not_open")
            process.kill()

    def test_a_standby_refuses_and_after_a_takeover_lets_a_client_catch_up(self):
        cluster = Cluster(1, self.folder)
        self.addCleanup(cluster.close)
        cluster.start()
        leader = self.open_run("--retire-after", "2", trace=("--trace", cluster.url("day")))
        leader.await_line("leading")
        events = self.follow()
        self.assertEqual(events.next(), "ready")
        self.work_through(self.join("ant"), range(1, 6))
        self.assertEqual(events.take(14)[-1], "j5 running")
        self.assertGreater(json.loads(self.ask("/api/view").text)["head"]["part"], 1)
        standby = self.spawn(LEEWAY, "resume", cluster.url("day"), "--standby", "--listen", "unix:b",
                             "--web", "127.0.0.1:0")
        self.url = urlsplit(standby.await_line(r"the page is at (\S+)")[1])
        standby.await_line("standing by")
        for method, path, body in example_calls():
            self.call(method, path, body, 503, "standby")
        leader.child.terminate()
        self.assertEqual(events.response.read().count(b"event: done"), 0)
        standby.await_line("leading")
        self.assertEqual(self.follow(Last_Event_ID=events.last_id).take(2), ["j5 done", "ready"])

    def test_without_its_trace_a_run_takes_jobs_but_cannot_list_them(self):
        self.open_run()
        (self.folder / "t").unlink()
        self.add(job(1))
        self.call("GET", "/api/jobs", status=503, cause="unavailable")

    def test_the_limits_on_jobs_and_streams(self):
        self.open_run()
        streams = [self.follow() for _ in range(32)]
        self.call("GET", "/api/events", status=429, cause="too_many_streams")
        for _ in range(30):  # More than the protocol allows a peer.
            self.call("GET", "/api/jobs")
        for stream in streams:
            stream.response.close()
        self.assertTrue(any(self.request("HEAD", "/api/events").status == 200 for _ in range(500)))
        desk = self.join("desk", agents=[])
        lines = "".join(json.dumps({"type": "add", **job(n, f"r{n}", objects=f"p{n} - parcel r{n} - robot",
                                                         init=f"(idle r{n})")}) + "\n" for n in range(10_000))
        threading.Thread(target=desk.connection.sendall, args=(lines.encode(),), daemon=True).start()
        self.assertTrue(any(b'"job":"j9999"' in line for line in desk.input))
        self.add(job(10_000), 429, "too_many_jobs")

    def test_events_catch_up_over_retirements_and_a_restart(self):
        run = self.open_run("--retire-after", "2")
        robot = self.join("ant")
        events = self.follow()
        self.assertEqual(events.next(), "ready")
        first_id = events.last_id
        self.work_through(robot, range(1, 8))
        story = [f"j{n} {state}" for n in range(1, 8) for state in ("waiting", "running", "done")]
        self.assertEqual(events.take(20), story[:20])
        self.assertTrue((self.folder / "t.part3").exists())
        self.assertEqual(self.follow(f"?after={first_id}").take(22), [*story, "ready"])
        run.kill()
        self.serve("resume", "t")
        self.add(job(8))
        self.assertEqual(self.follow(Last_Event_ID=events.last_id).take(3), ["j7 done", "j8 waiting", "ready"])
        for lost in (first_id, "other" + events.last_id):
            self.assertEqual(self.follow(Last_Event_ID=lost).take(2), ["gap", "ready"])

    def test_metrics_count_jobs_and_no_counter_falls_at_a_retirement(self):
        self.open_run("--retire-after", "2", trace=["--no-trace"])
        robot = self.join("ant")
        self.add(job(1, due=15))
        self.add(job(2, "bee"))
        robot.say("retry", id=self.finish(robot, 8, "failed"))
        self.assert_metrics({"jobs waiting": 1, "longest_job_wait": 8, "jobs_added_total": 2, "takes_jobs": 1})
        self.finish(robot, 20)
        # The retired actions alone would not tell of an attempt that failed for good.
        idle = self.join("bee")
        idle.say("settle", id=self.finish(idle, 20, "failed"), outcome="failed", confirm=True)
        idle.hear("ok")
        before = self.metrics()
        self.assertGreater(before["warnings_total deadline"], 0)
        self.work_through(robot, range(3, 10))
        self.assertGreater(json.loads(self.ask("/api/view").text)["head"]["part"], 3)
        self.assert_metrics({
            "releases_total": 10, "failed_attempts_total": 2, "controllers connected": 2, "jobs waiting": 0,
            "warnings_total deadline": before["warnings_total deadline"], "jobs_ended_total done": 8,
            "jobs_ended_total failed": 1, "jobs_done_late_total": 1, "job_lateness_total": 5})

    def test_reading_goes_on_past_parts_that_are_not_kept(self):
        self.open_run("--retire-after", "2", "--keep-parts", "0")
        robot = self.join("ant")
        self.assert_metrics({"releases_total": 0})
        self.work_through(robot, range(1, 10))
        self.assertEqual(self.call("GET", "/api/jobs/j9")["state"], "done")
        self.assert_metrics({"releases_total": 9, "jobs_ended_total done": 9})
