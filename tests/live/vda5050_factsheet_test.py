"""leeway bridge vda5050, with factsheets and a vehicle of version 3.0 behind a real broker."""

import json

from harness import GIVE_UP_SECONDS
from shop_floor import VEHICLES, ShopFloorTest
from vda5050_clients import Mqtt

BEE = "vda5050/v3/acme/002/"
HEADER = {"headerId": 0, "timestamp": "2026-03-01T08:15:00.123Z", "version": "3.0.0", "manufacturer": "acme",
          "serialNumber": "002"}
IDLE = {**HEADER, "orderId": "", "orderUpdateId": 0, "lastNodeId": "", "lastNodeSequenceId": 0, "nodeStates": [],
        "edgeStates": [], "driving": False, "actionStates": [], "instantActionStates": [], "errors": [],
        "operatingMode": "AUTOMATIC", "powerSupply": {"stateOfCharge": 80, "charging": False},
        "safetyState": {"activeEmergencyStop": "NONE", "fieldViolation": False}}
CANNOT_PICK = {**HEADER, "protocolFeatures": {"mobileRobotActions": [
    {"actionType": kind, "actionScopes": ["NODE"]} for kind in ("drop", "startCharging")]}}
RETAINED_PUBLISH = 0x31


class Vda5050FactsheetTest(ShopFloorTest):
    def setUp(self):
        super().setUp()
        self.start_broker()
        self.set_plan(["(drive ant rack1 dock)"])
        self.section["vehicles"]["bee"]["dialect"] = "3.0"
        self.bee = Mqtt(self.port, "bee", [BEE + "instantActions"])
        self.addCleanup(self.bee.socket.close)

    def await_instant_action(self, kind):
        """Answers each stateRequest until this action comes, and returns its message."""
        while True:
            _, message = self.bee.next_message(GIVE_UP_SECONDS)
            if message["actions"][0]["actionType"] == kind:
                return message
            self.bee.publish(BEE + "state", IDLE)

    def test_a_retained_factsheet_rules_one_vehicle_out_and_another_works_on(self):
        self.bee.send(RETAINED_PUBLISH, Mqtt.text(BEE + "factsheet") + json.dumps(CANNOT_PICK).encode())
        run = self.start_run()
        self.await_instant_action("stateRequest")
        self.bee.publish(BEE + "state", IDLE)
        self.bridge.await_line("bee: the vehicle's factsheet rules out")
        run.await_line("it lacks the action 'pick'")
        self.start_vehicles(VEHICLES["ant"])
        self.assert_ends(run, "success")

    def test_a_factsheet_that_is_not_retained_is_asked_for(self):
        run = self.start_run()
        request = self.await_instant_action("factsheetRequest")
        self.assertEqual(request["version"], "3.0.0")
        self.assertRegex(request["timestamp"], r":\d\d\.\d{3}Z$")
        self.bee.publish(BEE + "factsheet", CANNOT_PICK)
        run.await_line("it lacks the action 'pick'")
