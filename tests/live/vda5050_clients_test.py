"""leeway bridge vda5050, with stand-ins for the clients of InOrbit and NVIDIA."""

import time

from harness import GIVE_UP_SECONDS
from shop_floor import FILES, VEHICLES, ShopFloorTest
from vda5050_clients import InOrbit, Nvidia, warning


class Vda5050ClientsTest(ShopFloorTest):
    def setUp(self):
        super().setUp()
        self.start_broker()

    def start_client(self, kind, agent="ant", **state):
        self.section["vehicles"][agent]["dialect"] = kind.dialect
        vehicle = kind(self.port, VEHICLES[agent], **state)
        self.addCleanup(vehicle.close)
        return vehicle

    def begin_blocked_drive(self, kind):
        """Returns once ant has left its first node, and stands before an obstacle."""
        self.set_plan(["(drive ant rack1 dock)"])
        ant = self.start_client(kind)
        ant.is_blocked = True
        run = self.start_run()
        ant.wait_until(lambda: ant.goal)
        ant.pose["x"] = 4.0
        self.await_status(lambda status: [action["state"] for action in status["running"]] == ["started"])
        return ant, run

    def await_status(self, condition):
        until = time.monotonic() + GIVE_UP_SECONDS
        while not condition(status := self.ctl("status")):
            self.assertLess(time.monotonic(), until, status)
        return status

    def await_health(self, **fields):
        return self.await_status(lambda status: any(fields.items() <= entry.items() for entry in status["health"]))

    def run_whole_plan(self, kind):
        self.section["deviation"] = 1
        self.section["actions"]["pick"]["do"][0]["parameters"]["height"] = 0.5
        ant, bee, cat = (self.start_client(kind, agent) for agent in VEHICLES)
        self.assertEqual(self.assert_ends(self.start_run(), "success")["finished"], 9)
        self.assertEqual([(vehicle.pose["x"], vehicle.pose["y"]) for vehicle in (ant, bee, cat)],
                         [(20, 10), (10, 10), (0, 0)])
        self.assertEqual([ant.performed, bee.performed], [["pick", "drop"]] * 2)
        self.assertEqual(ant.crashes + bee.crashes + cat.crashes, [])
        self.assertGreaterEqual(cat.battery["batteryCharge"], 90)
        return cat

    def test_inorbit_does_a_whole_plan(self):
        self.assertEqual(self.run_whole_plan(InOrbit).performed, ["startCharging", "stopCharging"])

    def test_nvidia_does_a_whole_plan(self):
        self.assertEqual(self.run_whole_plan(Nvidia).instant_actions, [])

    def test_neither_takes_the_spelling_of_the_schemas_of_2_0(self):
        vehicles = self.start_client(InOrbit), self.start_client(Nvidia, "bee")
        self.section["vehicles"]["ant"].update(dialect="2.0", prefix=InOrbit.prefix)
        self.section["vehicles"]["bee"].update(dialect="2.0")
        self.start_run()
        for vehicle in vehicles:
            vehicle.wait_until(lambda: vehicle.crashes)

    def test_inorbit_takes_the_default_spelling_where_places_have_a_theta(self):
        self.set_plan(["(drive ant rack1 dock)"])
        ant = self.start_client(InOrbit)
        self.section["vehicles"]["ant"] = {"manufacturer": "acme", "serial": "001", "prefix": InOrbit.prefix}
        for place in self.section["places"].values():
            place["theta"] = 0
        self.assert_ends(self.start_run(), "success")
        self.assertEqual(ant.crashes, [])

    def cancel_and_retry(self, ant, run):
        self.ctl("cancel", "1")
        run.await_line(r"\(drive ant rack1 dock\) (was|is) cancelled")
        ant.is_blocked = False
        self.ctl("retry", "1")
        self.assert_ends(run, "success")
        self.assertEqual([node["nodeId"] for node in ant.orders[-1]["nodes"]], ["leeway-here", "aisle1", "dock-a"])
        self.assertEqual(ant.instant_actions.count("cancelOrder"), 1)

    def test_inorbit_is_paused_cancelled_and_retried(self):
        ant, run = self.begin_blocked_drive(InOrbit)
        self.ctl("pause")
        ant.wait_until(lambda: ant.state["paused"])
        self.ctl("resume")
        ant.wait_until(lambda: not ant.state["paused"])
        self.cancel_and_retry(ant, run)

    def test_nvidia_ignores_a_pause_and_keeps_its_nodes_after_a_cancel(self):
        ant, run = self.begin_blocked_drive(Nvidia)
        self.ctl("pause")
        run.await_line("warning: .*ant says: the vehicle is not paused")
        self.ctl("resume")
        self.cancel_and_retry(ant, run)
        self.assertEqual(ant.instant_actions.count("startPause"), 1)

    def test_nvidia_gives_up_a_drive(self):
        ant, run = self.begin_blocked_drive(Nvidia)
        ant.abort_navigation()
        run.await_line("has given up the order: Goal aborted")
        self.await_health(ready=False, fatal_errors=["Goal aborted"])

    def test_rejections_and_failures_come_in_their_own_words(self):
        self.set_plan(["(pick ant tea rack1)", "(pick bee rice rack2)", "(charge cat charger)"])
        self.config["patience"] = 0
        self.section["actions"]["pick"]["do"][0]["parameters"]["height"] = 0.5
        self.section["actions"]["charge"]["do"].insert(0, {"type": "juggle"})
        self.start_client(InOrbit, actionStates=[{"actionId": "stuck", "actionStatus": "RUNNING"}])
        self.start_client(Nvidia, "bee")
        self.section["vehicles"]["bee"]["quirks"] = {"needs_text_parameters": False}
        self.start_client(Nvidia, "cat")
        self.assert_ends(self.start_run(), "failed")
        reasons = {record["from"]: record["reason"] for record in self.records("failed")}
        self.assertIn("rejected the order: orderUpdateError: There is an active running order.", reasons["ant"])
        self.assertIn("rejected the order: validationError: Malformed order (Error TypeError(", reasons["bee"])
        self.assertIn("juggle has failed (Action Error: This action is not supported)", reasons["cat"])

    def test_status_shows_errors_mode_and_safety_state_and_the_order_waits_for_all_of_them(self):
        self.set_plan(["(drive ant rack1 dock)"])
        ant = self.start_client(InOrbit, errors=[warning("laser", "dirty", "FATAL"), warning("lamp", "broken")])
        run = self.start_run()
        run.await_line("warning: .*ant says: the vehicle needs help: laser: dirty")
        self.await_health(controller="ant", ready=False, mode="AUTOMATIC", fatal_errors=["laser: dirty"],
                          errors=["lamp: broken"])
        ant.change(errors=[], operatingMode="TEACHIN")
        self.await_health(ready=False, mode="TEACHIN", fatal_errors=[])
        ant.change(operatingMode="AUTOMATIC", safetyState={"eStop": "REMOTE", "fieldViolation": True})
        status = self.await_health(ready=False, emergency_stop="REMOTE", field_violation=True)
        self.assertEqual((status["clock_started"], status["running"], ant.orders), (False, [], []))
        ant.change(safetyState={"eStop": "NONE", "fieldViolation": False})
        self.assert_ends(run, "success")

    def test_an_order_waits_while_the_vehicle_lists_a_state_request_as_running(self):
        class SlowToAnswer(InOrbit):
            steps_to_answer = 0

            def take_instant_action(self, action, entry):
                super().take_instant_action(action, entry)
                self.steps_to_answer = 5
                self.publish()

            def step(self, count):
                self.steps_to_answer -= 1
                if self.steps_to_answer < 0:
                    super().step(count if self.orders else 1)  # At first the bridge has to ask for a state.

        self.set_plan(["(drive ant rack1 dock)"])
        self.config["patience"] = 0
        self.start_client(SlowToAnswer)
        self.write("vda5050.json", self.config)
        run = self.dispatcher("run", *FILES, "--config", "vda5050.json", "--trace", "t")
        self.start_bridge()
        self.assert_ends(run, "success")

    def test_an_order_that_manual_mode_clears_is_unknown_while_that_lasts(self):
        ant, run = self.begin_blocked_drive(InOrbit)
        ant.change(operatingMode="MANUAL", nodeStates=[], edgeStates=[])
        run.await_line("is unknown, says ant: the vehicle went into MANUAL mode")
        self.assertEqual(self.await_health(mode="MANUAL")["running"][0]["state"], "unknown")

    def test_a_large_state_is_read_and_one_beyond_the_limit_is_named_with_its_size(self):
        ant, run = self.begin_blocked_drive(InOrbit)
        for mebibytes, pattern in ((5, "needs help: size: 5"), (17, r"has left \(the vehicle's state has 178\d{5} ")):
            with ant.changed:
                ant.change(informations=["x" * (mebibytes << 20)], errors=[warning("size", str(mebibytes), "FATAL")])
                ant.state["informations"] = []
                run.await_line(pattern)
