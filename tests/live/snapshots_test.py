"""Restarts and failovers from snapshots, which a run takes once its trace has grown by a mebibyte."""

import base64
import json
import re
import socket

import etcd_test
from harness import FILES, LiveTest

PLAN = ["(pick ant tea rack1)", "(drive ant rack1 dock)"]
FROM_SNAPSHOT = r"starting from the snapshot at \S+, after (\d+) records"


def report_often(peer, attempt, count):
    """Each estimate adds about 100 bytes to the trace. Returns when all are recorded, and any snapshot is taken."""
    line = json.dumps({"type": "progress", "id": attempt, "remaining": 900}) + "\n"
    for _ in range(count // 1000):
        peer.connection.sendall((1000 * line).encode())
        peer.say("started", id=attempt, confirm=True)
        peer.hear("ok")
    peer.say("started", id=attempt, confirm=True)
    peer.hear("ok")


class ResumeTest(LiveTest):
    def crash_after(self, count):
        self.set_plan(PLAN)
        first = self.dispatcher("run", *FILES, "--trace", "t")
        ant = self.join("ant")
        self.attempt = ant.hear("dispatch")["id"]
        report_often(ant, self.attempt, count)
        first.kill()

    def resume_to_the_end(self):
        second = self.dispatcher("resume", "t")
        ant = self.join("ant", running=[self.attempt])
        ant.say("finished", id=self.attempt)
        self.assertEqual(ant.perform(), [self.attempt + 1])
        self.assert_ends(second, "success")
        replayed = json.loads(self.leeway("replay", "t", "--json").stdout)
        self.assertTrue(replayed["same"])
        self.assertNotIn("records_in_snapshot", replayed)
        return second.log

    def records_in(self, name):
        return json.loads((self.folder / name).read_text().splitlines()[0])["records"]

    def test_resume_and_a_replay_up_to_a_time_start_from_the_latest_snapshot(self):
        self.crash_after(26000)
        for line in (self.folder / "t.snapshot2").read_text().splitlines():
            json.loads(line)
        latest = self.records_in("t.snapshot2")
        quick = json.loads(self.leeway("replay", "t", "--until", "1000", "--json").stdout)
        whole = json.loads(self.leeway("replay", "t", "--until", "1000", "--csv-out", "c", "--json").stdout)
        self.assertEqual(quick.pop("records_in_snapshot"), latest)
        self.assertEqual(quick, {key: whole[key] for key in quick})
        self.assertEqual(int(re.search(FROM_SNAPSHOT, self.resume_to_the_end())[1]), latest)

    def test_a_damaged_snapshot_is_passed_over_for_the_one_before(self):
        self.crash_after(26000)
        damaged = self.folder / "t.snapshot2"
        damaged.write_text(damaged.read_text().replace('"ant"', '"bee"'))
        log = self.resume_to_the_end()
        self.assertRegex(log, r"t\.snapshot2: this snapshot is passed over, since it is damaged")
        self.assertEqual(int(re.search(FROM_SNAPSHOT, log)[1]), self.records_in("t.snapshot1"))

    def test_a_trace_resumes_without_its_snapshots_and_a_new_trace_removes_old_ones(self):
        self.crash_after(13000)
        (self.folder / "t.snapshot1").rename(self.folder / "u.snapshot1")
        self.assertNotIn("snapshot", self.resume_to_the_end())
        self.leeway("simulate", *FILES, "--trace", "u")
        self.assertFalse((self.folder / "u.snapshot1").exists())

    def test_a_service_restores_a_run_from_its_snapshot(self):
        first = self.dispatcher("serve", "--dir", "runs")
        ant = self.join("ant")
        self.set_plan(PLAN)
        self.ctl("submit", *FILES)
        attempt = ant.hear("dispatch")["id"]
        report_often(ant, attempt, 13000)
        first.kill()
        second = self.dispatcher("serve", "--dir", "runs")
        ant = self.join("ant", running=[attempt])
        ant.say("finished", id=attempt)
        ant.perform()
        self.assertEqual(self.ctl("follow", "--run", "1")["outcome"], "success")
        self.assertRegex(second.log, FROM_SNAPSHOT)


class FailoverTest(etcd_test.EtcdTest):
    def snapshot_keys(self):
        first, end = (base64.b64encode(key).decode() for key in (b"leeway/shift/snapshot/", b"leeway/shift/snapshot0"))
        return self.cluster.call("kv/range", key=first, range_end=end).get("kvs", [])

    def test_a_standby_starts_from_a_snapshot_and_an_archive_removes_it(self):
        self.start_cluster(1)
        leader = self.dispatcher("run", *FILES, "--trace", self.url)
        leader.await_line("leading")
        robot = self.join("ant", agents=list(etcd_test.ROBOTS))
        robot.perform(2)
        attempt = robot.hear("dispatch")["id"]
        report_often(robot, attempt, 13000)
        while not self.snapshot_keys():  # It is written in the background.
            report_often(robot, attempt, 0)
        standby = self.dispatcher("resume", self.url, "--standby", listen="unix:b")
        standby.await_line(FROM_SNAPSHOT)
        leader.kill()
        standby.await_line("leading")

        connection = socket.socket(socket.AF_UNIX)
        connection.connect(str(self.folder / "b"))
        robot = self.adopt(connection)
        robot.say("hello", protocol=1, name="ant", agents=list(etcd_test.ROBOTS), running=[attempt])
        robot.say("finished", id=attempt)
        self.assertEqual(robot.perform(etcd_test.LEGS - 3), list(range(attempt + 1, etcd_test.LEGS + 1)))
        self.assert_ends(standby, "success")
        self.assertTrue(json.loads(self.leeway("replay", self.url, "--json").stdout)["same"])
        self.assertIn("records_in_snapshot", self.leeway("replay", self.url, "--until", "1000", "--json").stdout)
        self.leeway("archive", self.url, "--out", "shift.trace", "--remove")
        self.assertEqual(self.snapshot_keys(), [])
