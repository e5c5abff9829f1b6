"""Where controllers say that their machines are, as operators see it."""

import json

import web_test
from harness import FILES


class PositionsTest(web_test.WebTest):
    def report(self, peer, **fields):
        peer.say("position", confirm=True, **fields)
        peer.hear("ok")

    def refusal(self, peer, **fields):
        peer.connection.sendall(json.dumps({"type": "position", **fields}).encode() + b"\n")
        return peer.hear("error")["message"]

    def test_the_last_position_lasts_as_long_as_the_connection_and_is_not_recorded(self):
        self.dispatcher("run", *FILES, "--trace", "t")
        red, others = self.join("red"), self.join("others", agents=["blue", "amber"])
        self.assertTrue(red.welcome["positions"])
        self.assertNotIn("positions", self.ctl("status"))
        self.report(red, x=0, y=0)
        self.report(red, x=1234.5, y=-2, theta=1.5, map="Hall 1")
        self.report(others, x=3, y=4, agent="Blue")
        self.report(others, x=5, y=6, agent="amber")
        self.report(others, known=False, agent="amber")
        blue = {"agent": "blue", "x": 3, "y": 4}
        red.say("status")
        self.assertEqual(red.hear("status")["positions"],
                         [blue, {"agent": "red", "x": 1234.5, "y": -2, "theta": 1.5, "map": "Hall 1"}])
        self.assertIn("red: x 1234.50, y -2.00, theta 1.50, on the map Hall 1",
                      self.leeway("ctl", "status", "--connect", "unix:s").stdout)
        red.say("bye")
        red.hear("ok")
        self.assertEqual(self.ctl("status")["positions"], [blue])
        self.assertNotIn("Hall 1", (self.folder / "t").read_text())

    def test_a_bad_position_is_refused_and_changes_nothing(self):
        self.run_plan()
        red, two = self.join("red"), self.join("two", agents=["blue", "amber"])
        self.report(red, x=1, y=2)
        self.assertIn("'y'", self.refusal(red, x=5))
        self.assertIn("'theta'", self.refusal(red, x=5, y=5, theta="north"))
        self.assertIn("needs an 'agent'", self.refusal(two, x=5, y=5))
        self.assertIn("'red' is not among the agents", self.refusal(two, x=5, y=5, agent="red"))
        self.assertEqual(self.ctl("status")["positions"], [{"agent": "red", "x": 1, "y": 2}])

    def test_a_service_has_them_with_no_run_and_a_large_fleet_leaves_its_status_readable(self):
        self.serve("serve")
        fleet = self.connect()
        fleet.say("hello", protocol=1, name="fleet")
        fleet.hear("welcome")
        for number in range(150):
            self.report(fleet, x=number, y=0, agent=f"v{number:03}")
        fleet.say("status")
        self.assertEqual([each["x"] for each in fleet.hear("runs")["positions"]], list(range(100)))
        self.assertEqual(len(json.loads(self.ask("/api/view").text)["positions"]), 150)
