"""Tokens, limits and heartbeats, on real sockets."""

import os
import signal
import threading

from harness import FILES, LiveTest


class AccessTest(LiveTest):
    def test_wrong_token_oversized_line_and_foreign_report_are_refused_and_the_run_succeeds(self):
        self.set_plan(["(pick ant tea rack1)", "(pick bee rice rack2)"])
        for name in ("ant", "bee", "wall"):
            (self.folder / f"{name}.token").write_bytes(f"secret-{name}\r\n".encode("utf-16"))
        self.write("config.json", {"access": {"ant": {"token_file": "ant.token", "agents": ["ant"]},
                                              "bee": {"token_file": "bee.token", "agents": ["bee"]},
                                              "wall": {"token_file": "wall.token", "role": "viewer"}}})
        run = self.dispatcher("run", *FILES, "--config", "config.json", "--trace", "t")
        stranger = self.connect()
        stranger.say("hello", protocol=1, name="ant", token="secret-guess")
        stranger.hear("error", message="the token is wrong")
        self.assertEqual(stranger.input.read(), b"")

        ant, bee = self.join("ant", token="secret-ant"), self.join("bee", token="secret-bee")
        ants, bees = ant.hear("dispatch")["id"], bee.hear("dispatch")["id"]
        bee.connection.sendall(b"x" * 1_000_000 + b"\n")
        self.assertIn("longer than", bee.hear("error")["message"])
        bee.say("failed", id=ants)
        self.assertIn("another controller", bee.hear("error")["message"])
        bee.say("abort")
        self.assertIn("operator's token", bee.hear("error")["message"])
        self.assertIn("demands a 'token'", self.ctl("status", code=2))
        self.assertIn("operator's token", self.ctl("pause", "--token-file", "wall.token", code=2))
        self.assertEqual(self.ctl("status", "--token-file", "wall.token")["under_way"], 2)

        ant.say("finished", id=ants)
        bee.say("finished", id=bees)
        self.assert_ends(run, "success")
        self.assertNotIn("secret-", run.log + (self.folder / "t").read_text())

    def test_a_run_with_a_token_is_not_resumed_without(self):
        self.write("token", "sesame")
        run = self.dispatcher("run", *FILES, "--token-file", "token", "--trace", "t")
        run.child.send_signal(signal.SIGTERM)
        self.assertEqual(run.result()["resume"], "leeway resume t --token-file token --listen unix:s")
        self.assertIn("demands tokens", self.leeway("resume", "t", code=2).stderr)
        self.write("other.json", {"heartbeat": 9})
        self.assertIn("demands tokens", self.leeway("resume", "t", "--config", "other.json", code=2).stderr)
        self.dispatcher("resume", "t", "--token-file", "token")
        self.ctl("abort", "--token-file", "token")

    def test_resume_demands_a_token_if_its_configuration_does(self):
        run = self.dispatcher("run", *FILES, "--trace", "t")
        run.child.send_signal(signal.SIGTERM)
        run.result()
        self.write("config.json", {"require_token": True})
        self.assertIn("demands tokens", self.leeway("resume", "t", "--config", "config.json", code=2).stderr)

    def test_a_token_may_come_through_a_pipe(self):
        os.mkfifo(self.folder / "pipe")
        threading.Thread(target=self.write, args=("pipe", "sesame"), daemon=True).start()
        self.dispatcher("run", *FILES, "--token-file", "pipe", "--no-trace")
        self.write("token", "sesame")
        self.ctl("abort", "--token-file", "token")

    def test_listening_beyond_loopback_with_no_token_is_refused(self):
        # An address for documentation, which no machine has: even if the guard failed, nothing would listen.
        for command in (["run", *FILES], ["serve"]):
            self.assertIn("--insecure", self.leeway(*command, "--listen", "192.0.2.1:7400", code=2).stderr)
            self.assertIn("cannot listen", self.leeway(*command, "--listen", "192.0.2.1:7400", "--insecure",
                                                       code=3).stderr)
        self.assertEqual([*self.folder.glob("leeway-*")], [])

    def test_an_empty_token_file_opens_nothing(self):
        self.write("token", " \n")
        self.assertIn("token: expected one line", self.leeway("run", *FILES, "--token-file", "token", code=2).stderr)

    def test_peers_that_say_nothing_are_timed_out_or_held_and_delay_nobody(self):
        self.set_plan(["(pick ant tea rack1)", "(pick bee rice rack2)"])
        run = self.dispatcher("run", *FILES, "--heartbeat", "0.1", "--hello-timeout", "2", "--no-trace")
        mute, ant, bee = self.connect(), self.join("ant"), self.join("bee")
        ants = ant.hear("dispatch")["id"]
        bee.hear("ack", id=bee.perform()[0])
        run.await_line(r"ant has fallen silent \(3 pings went unanswered\)")
        mute.hear("error", message="no hello came within 2 s")
        ant.say("finished", id=ants)
        self.assert_ends(run, "success")

    def test_an_outside_simulator_steps_the_clock(self):
        self.set_plan(["(pick ant tea rack1)", "(drive ant rack1 dock)"])
        run = self.dispatcher("run", *FILES, "--clock", "external", "--trace", "t")
        ant = self.join("ant")
        for now in (6, 1000):
            number = ant.hear("dispatch")["id"]
            self.assertEqual(self.ctl("time", now)["now"], now)
            ant.say("finished", id=number)
        self.assertEqual(self.assert_ends(run, "success")["makespan"], 1000)
        self.leeway("replay", "t")
