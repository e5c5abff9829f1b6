"""leeway bridge ros, against roslib as the action server, behind a stand-in for rosbridge."""

import json
import socket
import time

from harness import FILES, GIVE_UP_SECONDS, ROOT, LiveTest


class RosTest(LiveTest):
    def launch(self, *orders, silence=60, has_type=True, **drive):
        self.server = self.spawn("node", ROOT / "tests/peers/ros_server.js", heard="stdout")
        config = self.read_config("ros.json")
        ant = {**config["ros"]["robots"]["ant"], "url": f"ws://127.0.0.1:{self.await_event('ready')['port']}"}
        for order in orders:
            self.order(order)
        if not has_type:
            del ant["topics"][0]["type"]
        config["ros"].update(robots={"ant": ant}, silence=silence)
        config["ros"]["actions"]["drive"].update(drive)
        self.write("ros.json", config)
        self.set_plan(["(drive ant rack1 dock)", "(drive ant dock park)"])
        self.dispatch = self.dispatcher("run", *FILES, "--config", "ros.json", "--trace", "t")
        self.bridge = self.controller("bridge", "ros", "--config", "ros.json")

    def begin(self, silence=60):
        self.launch(silence=silence)
        self.assertEqual(self.await_event("subscribe")["type"], "sensor_msgs/msg/BatteryState")
        return self.await_event("goal")["goal"]

    def await_event(self, name):
        return json.loads(self.server.await_line(f'{{"event":"{name}".*')[0])

    def order(self, line):
        self.server.tell(line)
        self.await_event("told")

    def give_feedback(self):
        """For long enough that the bridge knows the goal's UUID, since it reports one estimate a second."""
        for count, metres in enumerate((9, 5), 1):
            self.server.tell(f"drive {metres} 1")
            self.await_record("progress", count)
        self.server.tell("battery 0.5")
        self.await_record("reading")

    def await_record(self, kind, count=1):
        until = time.monotonic() + GIVE_UP_SECONDS
        while (self.folder / "t").read_text().count(f'"type":"{kind}"') < count:
            self.assertLess(time.monotonic(), until, f"the trace has no {kind}")
            time.sleep(0.02)

    def disconnect(self, how="disconnect"):
        self.server.tell(how)
        self.dispatch.await_line("is unknown, says ant: the connection to rosbridge is lost")
        self.dispatch.await_line("ant has left")

    def finish_second_drive(self):
        self.assertEqual(self.await_event("goal")["goal"]["pose"]["pose"]["position"], {"x": 20, "y": 10})
        self.server.tell("succeed")
        self.assert_ends(self.dispatch, "success")
        self.assertEqual(self.assert_ends(self.bridge, "success")["performed"], 2)
        self.assertEqual(self.server.log.count('"event":"goal"'), 2)

    def test_success_with_feedback_and_readings(self):
        self.assertEqual(self.begin(), {"pose": {"header": {"frame_id": "map"},
                                                 "pose": {"position": {"x": 10, "y": 10}, "orientation": {"w": 1}}}})
        self.server.tell("drive 3.73 0.011")
        self.server.tell("drive 3.5 0.5")
        self.await_record("progress")
        self.server.tell("battery 0.05")
        self.dispatch.await_line(r"\(drive ant dock park\) needs .*\(battery ant\)")
        estimates = [json.loads(line)["remaining"] for line in (self.folder / "t").read_text().splitlines()
                     if '"type":"progress"' in line]
        self.assertLessEqual(max(estimates), 7)
        self.server.tell("battery 0.9")
        self.server.tell("succeed")
        self.finish_second_drive()

    def test_abort(self):
        self.begin()
        self.server.tell("abort")
        self.dispatch.await_line(r"\(drive ant rack1 dock\) failed: the goal was aborted \(error 104\): no path")
        self.assertEqual(self.ctl("status")["failed"], 1)

    def test_a_rejected_goal_fails(self):
        self.launch("reject")
        self.dispatch.await_line(r"\(drive ant rack1 dock\) failed: .*Action goal was rejected")

    def test_a_rejection_that_rosbridge_keeps_to_itself_is_unknown_and_names_the_version(self):
        self.launch("ignore", silence=0.3)
        self.dispatch.await_line("is unknown, says ant: .*before February 2026")

    def test_a_goal_of_a_type_that_rosbridge_lacks_fails(self):
        self.launch(type="nav/action/Go")
        self.dispatch.await_line("failed: rosbridge could not carry the goal out: Unable to import nav/action/Go")

    def test_a_goal_with_no_server_is_unknown_and_a_retry_reaches_the_server_that_has_come(self):
        self.launch("vanish", silence=0.3)
        self.await_event("dropped")
        self.dispatch.await_line("is unknown, says ant: .*or has no server")
        self.order("appear")
        self.ctl("retry", "1")
        self.await_event("goal")

    def test_a_topic_with_no_type_is_read_once_it_exists(self):
        self.launch("vanish", "battery 0.05", has_type=False)
        self.await_event("refused")
        self.server.tell("appear")
        self.dispatch.await_line(r"needs .*\(battery ant\)")

    def test_a_best_effort_topic_is_read_though_it_comes_after_the_subscription(self):
        self.launch("vanish", "battery 0.05")
        self.await_event("subscribe")
        self.server.tell("appear")
        self.dispatch.await_line(r"needs .*\(battery ant\)")

    def test_a_cancel_from_before_the_acceptance_takes_effect_after_it(self):
        self.launch("hold", "obey")
        self.await_event("held")
        self.ctl("abort")
        self.await_event("cancel by id")
        self.server.tell("accept")
        self.assert_ends(self.dispatch, "cancelled")
        self.assertIn('"type":"cancelled"', (self.folder / "t").read_text())

    def test_a_cancel_is_repeated_until_it_is_answered(self):
        self.begin()
        self.ctl("abort")
        self.await_event("cancel")
        self.server.tell("obey")
        self.assert_ends(self.dispatch, "cancelled")
        self.assertIn('"type":"cancelled"', (self.folder / "t").read_text())

    def test_silence_makes_the_outcome_unknown_and_a_late_result_settles_it(self):
        self.begin(silence=0.3)
        self.dispatch.await_line("is unknown, says ant: /navigate_to_pose has said nothing for 0.3 s")
        self.server.tell("succeed")
        self.finish_second_drive()

    def test_a_retry_waits_until_the_silent_goal_is_cancelled(self):
        self.begin(silence=3)
        self.dispatch.await_line("is unknown, says ant")
        self.ctl("retry", "1")
        self.await_event("cancel")
        self.assertEqual(self.server.log.count('"event":"goal"'), 1)
        self.server.tell("obey")
        self.await_event("goal")

    def test_after_a_disconnection_the_goal_is_not_sent_again_and_an_operator_settles_it(self):
        self.begin()
        self.disconnect()
        self.server.tell("reconnect")
        self.dispatch.await_line("is unknown, says ant")
        self.ctl("done", "1")
        self.finish_second_drive()

    def test_an_end_during_a_disconnection_is_found_afterwards(self):
        self.begin()
        self.give_feedback()
        self.disconnect()
        self.server.tell("foreign 6")
        self.server.tell("succeed")
        self.await_event("ended")
        self.server.tell("reconnect")
        self.finish_second_drive()

    def test_an_end_is_found_though_a_restarted_rosbridge_finds_the_server_late(self):
        self.begin()
        self.give_feedback()
        self.disconnect("restart_rosbridge")
        self.server.tell("succeed")
        self.await_event("ended")
        self.server.tell("vanish")
        self.server.tell("reconnect")
        self.server.await_line('"subscribe","topic":"/navigate_to_pose/_action/status"')
        self.server.tell("appear")
        self.finish_second_drive()

    def test_a_restarted_bridge_cancels_the_goal_of_the_earlier_one(self):
        self.begin()
        self.bridge.kill()
        self.controller("bridge", "ros", "--config", "ros.json")
        self.dispatch.await_line("is unknown, since ant is back with no memory")
        self.ctl("abort")
        self.await_event("cancel")

    def test_after_a_restart_of_rosbridge_a_retry_waits_until_the_goal_is_cancelled_by_its_uuid(self):
        self.begin()
        self.give_feedback()
        self.disconnect("restart_rosbridge")
        self.server.tell("foreign")
        self.ctl("retry", "1")
        self.server.tell("reconnect")
        self.await_event("cancel")
        self.assertEqual(self.server.log.count('"event":"goal"'), 1)
        self.server.tell("obey")
        self.await_event("goal")
        self.assertNotIn("foreign goal cancelled", self.server.log)

    def test_the_success_of_another_goal_after_a_restart_of_the_server_is_not_taken(self):
        self.begin()
        self.give_feedback()
        self.disconnect()
        for line in ("restart", "foreign 4", "reconnect"):
            self.server.tell(line)
        self.bridge.await_line("the outcome of action 1 stays unknown")
        self.assertEqual(self.ctl("status")["finished"], 0)

    def test_a_connection_that_is_never_accepted_times_out_and_is_tried_again(self):
        # Linux ignores a request to connect while the listener's queue is full.
        with socket.create_server(("127.0.0.1", 0), backlog=0) as server, \
                socket.create_connection(server.getsockname()):
            config = self.read_config("ros.json")
            ant = {**config["ros"]["robots"]["ant"], "url": f"ws://127.0.0.1:{server.getsockname()[1]}"}
            config["ros"].update(robots={"ant": ant})
            self.write("ros.json", config)
            self.dispatcher("run", *FILES, "--config", "ros.json", "--trace", "t")
            self.controller("bridge", "ros", "--config", "ros.json").await_line("timed out")
            server.settimeout(30)
            server.accept()[0].close()
            with server.accept()[0] as second_try:
                self.assertIn(b"GET / HTTP/1.1", second_try.recv(1024))
