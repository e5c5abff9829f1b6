"""News that comes with a hello or behind an end, and its age."""

from __future__ import annotations

import json
import os
import signal
import socket
import ssl
import unittest
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from harness import FILES, LiveTest, Peer, Process

HELLO = {"type": "hello", "protocol": 1, "name": "ant", "agents": ["ant"]}
DRIVES = ["(drive ant rack1 dock)", "(drive ant dock park)"]


def battery(value: float) -> dict[str, Any]:
    """A drive needs 20."""
    return {"type": "reading", "fluent": "(battery ant)", "value": value}


# More than one read of the socket, and more than one record of TLS.
MANY_READINGS = [battery(80)] * 600 + [battery(3)]


@contextmanager
def stopped(process: Process) -> Iterator[None]:
    """All that is written meanwhile has arrived when the process reads."""
    process.child.send_signal(signal.SIGSTOP)
    os.waitpid(process.child.pid, os.WUNTRACED)
    yield
    process.child.send_signal(signal.SIGCONT)


class NewsTest(LiveTest):
    def setUp(self) -> None:
        super().setUp()
        self.set_plan(DRIVES)

    def free_held_drive(self, ant: Peer) -> int:
        """Checks that the battery holds the next drive, and gives its id after a better reading."""
        heard = len(ant.heard)
        ant.say("status")
        self.assertIn("(battery ant)", ant.hear("status")["waiting"][0]["reason"])
        self.assertNotIn("dispatch", [message["type"] for message in ant.heard[heard:]])
        ant.say_together(battery(70))
        return int(ant.hear("dispatch")["id"])

    def recorded_news(self) -> list[dict[str, Any]]:
        records = [json.loads(line) for line in (self.folder / "t").read_text().splitlines()]
        return [record for record in records if record["type"] in ("reading", "fact")]

    def test_a_reading_before_the_hello_counts_only_with_the_right_token(self) -> None:
        self.write("token", "sesame")
        self.dispatcher("run", *FILES, "--token-file", "token", "--trace", "t")
        stranger, ant = self.connect(), self.connect()
        stranger.say_together(battery(1), {**HELLO, "token": "guess"})
        stranger.hear("error", message="the token is wrong")
        ant.say_together(battery(3), {**HELLO, "token": "sesame"})
        ant.hear("welcome")
        self.free_held_drive(ant)
        self.assertEqual([news["value"] for news in self.recorded_news()], [3, 70])

    def test_readings_with_a_hello_and_behind_an_end_hold_releases_across_a_resume(self) -> None:
        run = self.dispatcher("run", *FILES, "--trace", "t")
        ant = self.connect()
        with stopped(run):
            ant.say_together(HELLO, *MANY_READINGS)
        ant.hear("welcome")
        first = self.free_held_drive(ant)
        run.kill()
        run = self.dispatcher("resume", "t")
        ant = self.connect()
        ant.say_together({**HELLO, "running": [first]}, {"type": "finished", "id": first}, battery(3))
        ant.hear("ack")
        ant.say("finished", id=self.free_held_drive(ant))
        self.assert_ends(run, "success")
        self.leeway("replay", "t")

    @unittest.skipIf(os.environ.get("LEEWAY_TLS") == "0", "built without TLS")
    def test_readings_in_several_records_of_tls_come_before_the_first_release(self) -> None:
        self.make_certificate("plant", "DNS:localhost")
        run = self.dispatcher("run", *FILES, "--tls-cert", "plant.pem", "--tls-key", "plant.key")
        plain = socket.socket(socket.AF_UNIX)
        plain.connect(str(self.folder / "s"))
        context = ssl.create_default_context(cafile=self.folder / "plant.pem")
        ant = self.adopt(context.wrap_socket(plain, server_hostname="localhost"))
        with stopped(run):
            ant.say_together(HELLO)
            ant.say_together(*MANY_READINGS)
        ant.hear("welcome")
        self.free_held_drive(ant)

    def test_a_services_run_sees_a_reading_with_a_hello_before_or_after_its_submission(self) -> None:
        self.dispatcher("serve", "--dir", "runs")
        for is_submitted_first in (True, False):
            if is_submitted_first:
                self.ctl("submit", *FILES)
            ant = self.connect()
            ant.say_together(HELLO, battery(3))
            ant.hear("welcome")
            if not is_submitted_first:
                self.ctl("submit", *FILES)
            ant.say("finished", id=self.free_held_drive(ant))
            ant.perform()
            ant.hear("done", outcome="success")

    def test_a_queued_run_sees_a_reading_behind_the_last_end_and_none_that_is_out_of_date(self) -> None:
        self.dispatcher("serve", "--dir", "runs")
        self.set_plan(DRIVES[:1])
        self.ctl("reading", "(battery ant)", "1")
        ant = self.join("ant")
        for _ in range(3):
            self.ctl("submit", *FILES)
        ant.say_together(battery(3), {"type": "finished", "id": ant.hear("dispatch")["id"]})
        ant.say_together({"type": "finished", "id": ant.hear("dispatch")["id"]}, battery(3))
        ant.hear("done")
        self.free_held_drive(ant)

    def test_ctl_gives_an_age_in_seconds(self) -> None:
        self.dispatcher("run", *FILES, "--speed", "4", "--trace", "t")
        self.join("ant").hear("dispatch")
        self.ctl("reading", "(battery ant)", "60", "--age", "0.5")
        self.ctl("fact", "(free park)", "true", "--age", "2")
        self.assertIn("--age: expected", self.ctl("reading", "(battery ant)", "60", "--age", "-1", code=2))
        self.assertIn("--age goes with", self.ctl("pause", "--age", "1", code=2))
        self.assertEqual([news["age"] for news in self.recorded_news()], [2, 8])
