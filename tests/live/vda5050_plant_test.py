"""Transport jobs on the example's layout, with virtual vehicles whose reported positions are watched."""

import json
import math
import re

from harness import ROOT
from shop_floor import ShopFloorTest

PLANT = ROOT / "configs/plant"
LAYOUT = json.loads((PLANT / "layout.json").read_text())["layouts"][0]
POSITIONS = {node["nodeId"]: (node["nodePosition"]["x"], node["nodePosition"]["y"]) for node in LAYOUT["nodes"]}
EDGES = [(edge["startNodeId"], edge["endNodeId"]) for edge in LAYOUT["edges"]]
# Several of these use the two-way aisle in opposite directions.
JOBS = [("inbound1", "rack3"), ("rack1", "outbound1"), ("inbound2", "rack2"), ("rack3", "outbound2"),
        ("inbound1", "rack1"), ("rack2", "outbound1")]
TOLERANCE_METRES = 0.01


def nodes_under(position):
    """The node at which a vehicle is, or both ends of its edge."""
    point = (position["x"], position["y"])
    at_node = {node for node, place in POSITIONS.items() if math.dist(point, place) < TOLERANCE_METRES}
    return at_node or {node for edge in EDGES for node in edge
                       if sum(math.dist(point, POSITIONS[end]) for end in edge)
                       < math.dist(*(POSITIONS[end] for end in edge)) + TOLERANCE_METRES / 100}


class PlantTest(ShopFloorTest):
    def setUp(self):
        super().setUp()
        self.leeway("init", "plant", "--example", "plant", "--broker", f"127.0.0.1:{self.port}")
        for file in (self.folder / "plant").iterdir():
            file.replace(self.folder / file.name)
        self.config = {**self.read_config("vda5050.json"), "speed": 10}
        self.start_broker()
        self.watcher = self.spawn("mosquitto_sub", "-h", "127.0.0.1", "-p", self.port, "-t", "uagv/v2/acme/+/state",
                                  "-t", "uagv/v2/acme/+/order", heard="stdout")

    def begin(self, vehicles=PLANT / "vehicles.json"):
        self.start_vehicles("--layout", PLANT / "layout.json", vehicles, "--uneven")
        self.bridge = self.start_bridge()
        self.run_ = self.dispatcher("run", "domain.pddl", "problem.pddl", "--open", "--config", "vda5050.json",
                                    "--trace", "t", "--retire-after", 40)

    def add_jobs(self):
        for number, (start, end) in enumerate(JOBS):
            self.ctl("add", f"t{number}", "--from", start, "--to", end)

    def await_releases(self, count):
        for _ in range(count):
            self.run_.await_line("released")

    def finish(self):
        self.ctl("close")
        result = self.assert_ends(self.run_, "success")
        self.assertEqual(result["jobs"]["done"], len(JOBS))
        self.leeway("replay", "t")
        return result

    def check_positions(self):
        """Returns the messages. The broker has a vehicle's state before any that it has caused."""
        messages = [json.loads(line) for line in list(self.watcher.history)]
        held = {}
        for state in (message for message in messages if "agvPosition" in message):
            serial, nodes = state["serialNumber"], nodes_under(state["agvPosition"])
            self.assertTrue(nodes, f"{serial} is off the layout: {state}")
            for other, theirs in held.items():
                self.assertFalse(other != serial and nodes & theirs, f"{serial} has {nodes}, and {other} {theirs}")
            held[serial] = nodes
        self.assertEqual(len(held), 4)
        return messages

    def test_vehicles_of_uneven_speed_drive_through_and_never_meet(self):
        self.begin()
        self.add_jobs()
        actions = self.finish()["finished"]
        orders = [message for message in self.check_positions() if "nodes" in message]
        self.assertLess(len({order["orderId"] for order in orders}), actions / 2)
        self.assertTrue(any(not node["released"] for order in orders for node in order["nodes"]))
        self.assertLessEqual({edge["edgeId"] for order in orders for edge in order["edges"]},
                             {edge["edgeId"] for edge in LAYOUT["edges"]})

    def test_they_never_meet_while_the_bridge_and_the_dispatcher_are_killed(self):
        self.begin()
        self.add_jobs()
        for _ in range(3):
            self.await_releases(9)
            self.bridge.kill()
            self.bridge = self.start_bridge()
            self.await_releases(9)
            self.run_.kill()
            self.run_ = self.dispatcher("resume", "t")
        self.finish()
        self.check_positions()

    def test_nobody_drives_into_a_vehicle_that_is_not_on_its_parking_node(self):
        vehicles = json.loads((PLANT / "vehicles.json").read_text())
        vehicles["doe"]["parking"] = "R3"
        self.write("astray.json", vehicles)
        self.begin("astray.json")
        self.ctl("withdraw", "doe")
        self.ctl("add", "t", "--from", "inbound1", "--to", "rack3")
        self.run_.await_line("doe reports itself at or beside the node 'R3'")
        self.ctl("abort")
        self.assert_ends(self.run_, "cancelled")
        self.check_positions()

    def test_they_never_meet_through_a_pause_and_cancels(self):
        self.begin()
        self.add_jobs()
        self.await_releases(10)
        self.ctl("pause")
        self.watcher.await_line('"paused":true')
        self.ctl("resume")
        cancelled = 0
        while cancelled < 3:
            number = self.run_.await_line(r"released \(drive.* as id (\d+)")[1]
            if self.controller("ctl", "cancel", number).end() == 0:
                step = re.escape(self.run_.await_line(rf"cancelling (\(.*\)), id {number}")[1])
                if "was cancelled" in self.run_.await_line(f"finished {step}|{step} was cancelled")[0]:
                    self.ctl("retry", number)
                    cancelled += 1
        self.finish()
        self.check_positions()
