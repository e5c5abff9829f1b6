"""What `leeway init` makes from a layout. Executed plans are judged from the layout's file, and not from the PDDL."""

import collections
import contextlib
import http.client
import itertools
import json
import math
import os
import random
import re
import shutil
import unittest

from harness import GIVE_UP_SECONDS, LiveTest

FILES = ["domain.pddl", "problem.pddl", "--config", "vda5050.json"]
Step = collections.namedtuple("Step", "start end action vehicle words")


def read_steps(text):
    return [Step(float(start), float(start) + float(duration), action, vehicle, words.split())
            for start, action, vehicle, words, duration in re.findall(r"(\S+): \((\S+) (\S+) (.*)\) \[(\S+)\]", text)]


def overlaps(spans):
    spans = sorted(spans)
    return [(a, b) for a, b in zip(spans, spans[1:]) if b[0] < a[1] - 1e-6]


def list_stays(steps, parking):
    """By node: from when a vehicle sets off towards it, until it has arrived at the next."""
    stays, held = collections.defaultdict(list), {vehicle: (node, 0) for vehicle, node in parking.items()}
    for step in steps:
        node, since = held[step.vehicle]
        assert step.words[0] == node, step
        if step.action.startswith("drive"):
            stays[node].append((since, step.end, step.vehicle))
            held[step.vehicle] = (step.words[1], step.start)
    for vehicle, (node, since) in held.items():
        assert node == parking[vehicle]
        stays[node].append((since, math.inf, vehicle))
    return stays


def list_seconds(layout, speed, load):
    """By pair of nodes: the time of the allowed edge."""
    at = {node["nodeId"]: tuple(node["nodePosition"].values()) for node in layout["nodes"]}
    return {(edge["startNodeId"].lower(), edge["endNodeId"].lower()):
            math.dist(at[edge["startNodeId"]], at[edge["endNodeId"]]) / min(speed, use.get("maxSpeed", speed))
            for edge in layout["edges"] for use in edge["vehicleTypeEdgeProperties"]
            if use.get("loadRestriction", {load: True})[load]}


def least_seconds(seconds, start, end):
    known = collections.defaultdict(lambda: math.inf, {start: 0})
    for _, ((a, b), length) in itertools.product(seconds, seconds.items()):
        known[b] = min(known[b], known[a] + length)
    return known[end]


class PlantTest(LiveTest):
    def setUp(self):
        super().setUp()
        shutil.rmtree(self.folder)
        self.folder.mkdir()
        self.leeway("init", ".", "--example", "plant")
        self.file, self.vehicles = self.read_config("layout.json"), self.read_config("vehicles.json")
        self.layout = self.file["layouts"][0]

    def init_again(self):
        for path in self.folder.iterdir():
            path.unlink()
        self.write("mine.lif", self.file)
        self.write("fleet.json", self.vehicles)
        return self.leeway("init", ".", "--layout", "mine.lif", "--vehicles", "fleet.json",
                           "--broker", "127.0.0.1:1884")

    def write_jobs(self, count, seed):
        draw = random.Random(seed)
        jobs = [{"time": 1 + 4 * number, "type": "add", "job": f"t{number}",
                 "from": draw.choice(["inbound1", "inbound2", "rack2"]),
                 "to": draw.choice(["rack1", "rack3", "outbound1", "outbound2"])} for number in range(count)]
        self.write("jobs.jsonl", "".join(json.dumps(job) + "\n" for job in jobs))

    def simulate(self, *words, code=0):
        """Checks that every job is delivered as asked, and that no two vehicles hold one node."""
        self.leeway("simulate", *FILES, "--jobs", "jobs.jsonl", "--plan-out", "day.txt", *words, code=code)
        steps = read_steps((self.folder / "day.txt").read_text())
        jobs = [json.loads(line) for line in (self.folder / "jobs.jsonl").read_text().splitlines()]
        nodes = {station["stationId"]: station["interactionNodeIds"][0].lower() for station in self.layout["stations"]}
        for action, key in ("pick", "from"), ("drop", "to"):
            self.assertCountEqual([(step.words[0], step.words[2]) for step in steps if step.action == action],
                                  [(nodes[job[key]], "load-of-" + job["job"]) for job in jobs])
        self.parking = {name: vehicle["parking"].lower() for name, vehicle in self.vehicles.items()}
        for node, stays in list_stays(steps, self.parking).items():
            self.assertEqual(overlaps(stays), [], node)
        return steps

    def assert_shortest_routes(self, steps):
        seconds = {load: list_seconds(self.layout, 2, load) for load in ("unloaded", "loaded")}
        for vehicle, parking in self.parking.items():
            load, start, driven = "unloaded", parking, 0
            for step in (step for step in steps if step.vehicle == vehicle):
                is_move = step.action.startswith("drive")
                driven += seconds[load][tuple(step.words[:2])] if is_move else 0
                if not is_move or step.words[1] == parking:
                    end = parking if is_move else step.words[0]
                    self.assertLessEqual(driven, 1.1 * least_seconds(seconds[load], start, end), step)
                    load, start, driven = "loaded" if step.action == "pick" else "unloaded", end, 0

    def test_the_example_runs_as_it_is_written(self):
        self.assertEqual(len({step.vehicle for step in self.simulate()}), 4)

    def test_vehicles_stay_apart_on_short_routes_under_delays(self):
        for seed, more in enumerate([[], ["--repair", "--repair-budget", "0.001"], ["--breakdowns", "0.02:60"]]):
            self.write_jobs(12, seed)
            self.assert_shortest_routes(self.simulate("--delay", "0.5:3", "--seed", seed, *more))

    def test_vehicles_of_two_speeds_take_turns_where_edges_cross(self):
        crossing = [("L2", "L8"), ("L4", "L9")]
        self.layout["edges"] += [{"edgeId": a + b, "startNodeId": a, "endNodeId": b,
                                  "vehicleTypeEdgeProperties": [{"vehicleTypeId": "acme.lifter"}]} for a, b in crossing]
        self.layout["edges"] = [edge for edge in self.layout["edges"] if "S1" not in edge["edgeId"]]
        self.vehicles["bee"]["speed"] = 1.5
        self.init_again()
        self.assertEqual(self.read_config("vda5050.json")["vda5050"]["broker"], "127.0.0.1:1884")
        self.write_jobs(12, 1)
        moves = [step for step in self.simulate("--delay", "0.5:3")
                 if tuple(word.upper() for word in step.words[:2]) in crossing]
        self.assertEqual({step.words[0] for step in moves}, {"l2", "l4"})
        self.assertEqual(overlaps(moves), [])

    def test_a_vehicle_that_is_below_its_reserve_charges_first(self):
        self.vehicles = {"ant": self.vehicles["ant"]}
        self.init_again()
        self.write_jobs(2, 1)
        steps = self.simulate("--news", "0.5:(battery ant)=5")
        self.assertEqual([step.action for step in steps if not step.action.startswith("drive")],
                         ["charge", "pick", "drop", "pick", "drop"])

    def test_a_low_vehicle_does_not_hold_up_the_others(self):
        self.write_jobs(3, 1)
        steps = self.simulate("--news", "0.5:(battery doe)=0", code=1)  # The run ends with its goal unmet.
        self.assertNotIn("doe", {step.vehicle for step in steps})

    def test_a_job_can_send_a_low_vehicle_to_charge(self):
        self.write("jobs.jsonl", json.dumps({"time": 1, "type": "add", "job": "c", "goal": "(>= (battery ant) 80)"}))
        self.leeway("simulate", *FILES, "--jobs", "jobs.jsonl", "--news", "0.5:(battery ant)=5",
                    "--plan-out", "day.txt")
        self.assertIn("(charge ant c1)", (self.folder / "day.txt").read_text())

    def test_a_short_range_is_planned_with_charges(self):
        for vehicle in self.vehicles.values():
            vehicle["range"] = 600
        self.init_again()
        self.write_jobs(20, 2)
        self.assertIn("charge", {step.action for step in self.simulate()})

    def test_a_vehicle_that_fails_between_two_nodes_keeps_both_until_an_operator_acts(self):
        run = self.dispatcher("run", *FILES, "--open")
        self.ctl("withdraw", "cat")
        self.ctl("withdraw", "bee")
        self.ctl("withdraw", "ant")
        doe = self.join("doe")
        self.ctl("add", "Order 1", "--from", "inbound1", "--to", "outbound1")
        doe.perform()
        move = doe.hear("dispatch")
        doe.say("failed", id=move["id"], reason="blocked")
        run.await_line("blocked")
        problem = self.ctl("problem")["text"]
        self.assertEqual(move["args"], ["doe", "l4", "l5"])
        self.assertEqual([f"(free {node})" in problem for node in ("l3", "l4", "l5")], [True, False, False])
        self.ctl("retry", move["id"])
        again = doe.hear("dispatch")
        self.assertEqual(again["args"], move["args"])
        doe.say("failed", id=again["id"], reason="still stuck")
        run.await_line("still stuck")
        self.ctl("done", again["id"])
        again = doe.hear("dispatch")
        self.assertEqual(again["args"][1], "l5")
        while again["args"][-1] != "p4":
            doe.say("finished", id=again["id"])
            again = doe.hear("dispatch")
        doe.say("finished", id=again["id"])
        self.ctl("close")
        self.assert_ends(run, "success")

    def test_a_wrong_transport_is_refused(self):
        self.dispatcher("run", *FILES, "--open")
        self.assertIn("rack9", str(self.ctl("add", "t", "--from", "rack1", "--to", "rack9", code=2)))
        self.assertIn("same station", str(self.ctl("add", "t", "--from", "rack1", "--to", "Rack1", code=2)))
        self.assertIn("go together", self.ctl("add", "t", "--from", "rack1", code=2))
        self.assertIn("go with add", self.ctl("jobs", "--to", "rack1", code=2))

    @unittest.skipIf(os.environ.get("LEEWAY_WEB") == "0", "the program has no web server")
    def test_a_transport_is_taken_over_http(self):
        run = self.dispatcher("run", *FILES, "--open", "--web", "127.0.0.1:0")
        port = int(re.search(r"http://127.0.0.1:(\d+)", run.log)[1])

        def post(**fields):
            with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=GIVE_UP_SECONDS)) as web:
                web.request("POST", "/api/jobs", json.dumps({"job": "t", "from": "rack1", **fields}))
                return web.getresponse().status

        self.assertEqual([post(), post(to="rack2", init="(free p1)"), post(to="rack9")], [400, 400, 422])
        self.assertEqual([post(to="rack2"), post(to="rack2"), post(to="rack3")], [201, 200, 409])

    def test_init_warns_and_refuses(self):
        self.layout["edges"][0]["vehicleTypeEdgeProperties"][0]["reentryAllowed"] = False
        self.assertRegex(self.init_again().stderr, r"mine.lif:1:\d+: Leeway does not heed 'reentryAllowed'")
        self.vehicles["ant"]["dialect"] = "klingon"
        self.write("fleet.json", self.vehicles)
        for words, message in [(["--layout", "mine.lif", "--vehicles", "fleet.json"], "fleet.json:1:"),
                               (["--layout", "mine.lif"], "go together"),
                               (["--example", "plant", "--broker", "unix:b"], "HOST:PORT"),
                               (["--broker", "127.0.0.1:1883"], "goes with --layout")]:
            self.assertIn(message, self.leeway("init", "new", *words, code=2).stderr)
        self.assertFalse((self.folder / "new").exists())
