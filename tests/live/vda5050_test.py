"""leeway bridge vda5050, when all goes well."""

import subprocess

from shop_floor import VEHICLES, ShopFloorTest


class Vda5050Test(ShopFloorTest):
    def test_three_vehicles_drive_pick_drop_and_charge(self):
        self.start_broker()
        self.start_vehicles(*VEHICLES.values())
        run = self.start_run()
        self.assertEqual(self.assert_ends(run, "success")["finished"], 9)
        self.assert_ends(self.bridge, "success")
        levels = [record["value"] for record in self.records("reading") if record["fluent"] == "(battery cat)"]
        self.assertGreaterEqual(max(levels), 89.5)
        self.leeway("replay", "t")

    def test_pause_and_cancel_reach_the_vehicle_and_a_retry_goes_on_from_where_it_stopped(self):
        # As configurations were before there were dialects.
        self.section["version"] = "2.0.0"
        run = self.begin_drive()
        states = self.watch_states("001")
        self.ctl("pause")
        states.await_line('"paused":true')
        self.ctl("resume")
        states.await_line('"paused":false')
        self.ctl("cancel", "1")
        run.await_line(r"\(drive ant rack1 dock\) (was|is) cancelled")
        self.ctl("retry", "1")
        self.assert_ends(run, "success")
        self.assertTrue(self.records("progress"))

    def test_a_vehicle_reports_where_it_is(self):
        self.begin_drive()
        self.ctl("pause")
        [position] = [each for each in self.ctl("status")["positions"] if each["agent"] == "ant"]
        self.assertEqual(position.keys(), {"agent", "x", "y", "theta", "map"})
        self.assertEqual(position["map"], self.section["map"])

    def test_a_charge_can_be_aborted_while_the_run_is_paused(self):
        self.set_plan(["(charge cat charger)"])
        self.start_broker()
        self.start_vehicles("003:-10:0:30", speed_up=2)
        states = self.watch_states("003")
        run = self.start_run()
        states.await_line('"charging":true')
        self.ctl("pause")
        self.ctl("abort")
        self.assert_ends(run, "cancelled")
        self.assertEqual(len(self.records("cancelled")), 1)
        states.await_line('(?=.*"charging":false)(?!.*"paused":true)^')

    def test_a_vehicle_that_never_answers_is_named_with_its_topic(self):
        self.start_broker()
        self.section["prefix"] = "plant/v2/"
        self.start_bridge().await_line("ant: no state has come on plant/v2/acme/001/state")

    def test_a_vehicle_that_was_left_charging_is_stopped_before_its_order(self):
        self.set_plan(["(charge cat charger)", "(charge cat charger)"])
        del self.section["actions"]["charge"]["until_battery"]
        self.start_broker()
        self.start_vehicles("003:-10:0:30", speed_up=2)
        states = self.watch_states("003")
        self.assert_ends(self.start_run(), "success")
        states.await_line('"actionType":"stopCharging"')

    def test_a_broker_that_admits_clients_by_id(self):
        self.start_broker("allow_anonymous true", "clientid_prefixes plant-")
        self.section["client_id"] = "plant-leeway"
        self.start_bridge().await_line("connected to the broker")
        self.section["client_id"] = "stranger"
        self.assertEqual(self.start_bridge().end(), 3)

    def test_user_name_password_and_tls(self):
        self.make_certificate("broker")
        self.make_certificate("other")
        subprocess.run(["mosquitto_passwd", "-b", "-c", "passwords", "leeway", "sesame"], cwd=self.folder, check=True)
        self.start_broker("password_file passwords", "certfile broker.pem", "keyfile broker.key")
        self.write("right", "sesame\n")
        self.write("wrong", "barley\n")
        self.section.update(username="leeway", password_file="right", tls_ca="broker.pem")
        self.start_bridge().await_line("connected to the broker")
        for change, complaint in (({"password_file": "wrong"}, "not authorised"), ({"tls_ca": "other.pem"}, "verify")):
            self.config["vda5050"] = {**self.section, **change}
            bridge = self.start_bridge()
            self.assertEqual(bridge.end(), 3)
            self.assertIn(complaint, bridge.log)
