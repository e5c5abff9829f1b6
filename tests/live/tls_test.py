"""TLS, against Python's and between Leeway's own ends."""

import socket
import ssl

from harness import FILES, LEEWAY, LiveTest
from leeway_client import Controller, Refused

WITH_TLS = ["--tls-cert", "plant.pem", "--tls-key", "plant.key"]


class TlsTest(LiveTest):
    def setUp(self):
        super().setUp()
        self.make_certificate("plant")
        self.make_certificate("other", "DNS:elsewhere.invalid")
        self.write("token", "sesame")

    def python_controller(self, run, authority):
        controller = Controller("python", ["ant", "bee"], address=run.address, token="sesame",
                                tls=ssl.create_default_context(cafile=self.folder / authority))
        for name in ("drive", "pick", "drop"):
            controller.action(name)(lambda *_: None)
        return controller

    def test_a_run_succeeds_over_tls_while_others_fail_their_handshakes(self):
        run = self.dispatcher("run", *FILES, *WITH_TLS, "--token-file", "token", "--speed", "1000",
                              listen="127.0.0.1:0")
        link = ["--connect", run.address, "--token-file", "token"]
        self.adopt(socket.create_connection(("127.0.0.1", int(run.address.split(":")[1]))))  # It never speaks.
        self.assertIn("--tls-ca", self.leeway("ctl", "status", *link, code=3).stderr)
        for command in (["ctl", "status"], ["robot"]):
            refusal = self.leeway(*command, *link, "--tls-ca", "other.pem", code=3)
            self.assertIn("certificate is refused", refusal.stderr)
        self.assertRaises(Refused, self.python_controller(run, "other.pem").run)

        robot = self.spawn(LEEWAY, "robot", "--agents", "cat", *link, "--tls-ca", "plant.pem", "--json")
        self.assertEqual(self.python_controller(run, "plant.pem").run().outcome, "success")
        self.assert_ends(robot, "success")
        self.assert_ends(run, "success")

    def test_a_trusted_certificate_for_another_host_is_refused(self):
        run = self.dispatcher("run", *FILES, "--tls-cert", "other.pem", "--tls-key", "other.key", listen="127.0.0.1:0")
        refusal = self.leeway("ctl", "status", "--connect", run.address, "--tls-ca", "other.pem", code=3)
        self.assertIn("mismatch", refusal.stderr)

    def test_ten_thousand_dispatches_at_once(self):
        self.set_plan(["0: (charge cat charger) [20]"])
        domain = self.folder / "domain.pddl"
        domain.write_text(domain.read_text().replace("(assign (battery ?v) 90)", "(and)"))
        problem = self.folder / "problem.pddl"
        problem.write_text(problem.read_text().replace("(:init", "(:init (free rack1)"))
        # The drive waits for all of them, so the robot has no backlog left when it has 2 s to read `done`.
        self.write("plan.txt", "0: (charge cat charger) [20]\n" * 10_000 + "21: (drive cat charger rack1) [5]\n")
        run = self.dispatcher("run", *FILES, *WITH_TLS, "--speed", "1000", listen="127.0.0.1:0")
        self.leeway("robot", "--connect", run.address, "--tls-ca", "plant.pem", "--quiet")
        self.assertEqual(self.assert_ends(run, "success")["finished"], 10_001)

    def test_files_that_will_not_do_are_named(self):
        for flags, complaint in ((["--tls-cert", "plant.pem"], "both --tls-cert and --tls-key"),
                                 (["--tls-cert", "token", "--tls-key", "plant.key"], "token: expected a certificate"),
                                 (["--tls-cert", "plant.pem", "--tls-key", "other.key"], "other.key: ")):
            self.assertIn(complaint, self.leeway("run", *FILES, "--listen", "unix:s", *flags, code=2).stderr)
