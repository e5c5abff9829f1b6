"""Holds docs/configuration.schema.json against the program's own readers."""

import copy
import json
import os
import re
import select
import socket
import subprocess
import time

import jsonschema

from harness import FILES, GIVE_UP_SECONDS, LEEWAY, ROOT, LiveTest

SCHEMA = json.loads((ROOT / "docs/configuration.schema.json").read_text())
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)
PEER = "127.0.0.1:0"  # Stands for the test's own listener, to which a bridge connects.
ABSENT = object()

# Each section with one entry at each of its levels. In a level's path, "*" stands for that entry.
SECTIONS = {
    "actions": {"drive": {}},
    "gaps": [{"from": "(drive ant rack1 dock)", "to": "(drive ant dock park)", "min": 0}],
    "access": {"north": {"token_file": "secret"}},
    "fleet": {},
    "vda5050": {
        "broker": PEER, "username": "leeway", "map": "hall",
        "vehicles": {"ant": {"manufacturer": "acme", "serial": "1", "quirks": {}}},
        "places": {"dock": {"x": 0, "y": 0}, "park": {}},
        "actions": {"charge": {"route": ["{2}"], "do": [{"type": "startCharging"}]}}},
    "ros": {
        "robots": {"ant": {"url": f"ws://{PEER}", "topics": [{"topic": "/battery", "fluent": "(battery ant)"}]}},
        "actions": {"drive": {"action": "/go", "type": "nav/action/Go", "goal": {}}}},
}

# What has to change beside a key, for its good value to be good.
COMPANIONS = {
    "gaps/*/min": {"max": 10**12},
    "vda5050/tls_cert": {"tls_key": "own.key"},
    "vda5050/tls_key": {"tls_cert": "own.pem"},
    "vda5050/layout": {"places": ABSENT},
    "ros/robots/*/topics/*/fact": {"fluent": ABSENT},
}

# By level and key: a good value, and then bad ones.
EXAMPLES = {
    "": {
        "$schema": ["configuration.schema.json", 1], "tolerance": [0.01, 0], "epsilon": ["0.01", "small"],
        "sensed": [[], "open", [1]], "planner": ["popf {domain} {problem}", " "], "planner_timeout": [5, 0],
        "optimize": ["makespan", "cost"], "reorder": [True, 1], "time_limit": [2.5, -1], "threads": [2, 1.5],
        "repair": [True, "yes"], "repair_budget": [1, 0], "repair_threshold": [3, 0], "replan": [True, 1],
        "repair_objective": ["completion", "orderings"], "probabilistic": [False, 1],
        "forecast": [0.8, 2, "often"], "history": [[], [1]],
        "trust_durations": [True, None], "deadline": [90, 0], "margin": [5, "1x"],
        "on_missed_deadline": ["stop", "hold"], "bounds": ["0.8:1.2", "0.8-1.2", [0.8, 1.2]],
        "actions": [{"*": {}, "(drive ant rack1 dock)#1": {}}, [], {"drive": 1}], "gaps": [[], {}, [{}]],
        "seed": ["18446744073709551615", 1.5], "delay": [1.5, "slow", -1],
        "duration": [{"drive": "normal:1x:0.2x", "pick": [1, 2], "drop": ["1x"]}, {"drive": 5}, {"drive": []},
                     {"drive": "uniform:1"}],
        "failure_rate": [{"pick": 0.02}, {"pick": 2}], "late": [{"(drive ant rack1 dock)": -2}, {"drive": "2x"}],
        "failing": [{"(drive ant rack1 dock)": 2}, {"drive": 0.5}],
        "news": [["5:(battery ant)=3", "6:(battery ant)=70,age=0.5"], ["(battery ant)"], ["5:(battery ant)=3,age=-1"],
                 ["5:(battery ant)=3,age=old"]],
        "breakdowns": ["0.05:30", 0.05], "instant_duration": [1, -1], "fleet": [{}, []], "lanes": ["vehicle", []],
        "listen": ["unix:s", 7400, "localhost", "tcp://127.0.0.1:1"], "speed": [10, 0], "clock": ["external", "ros"],
        "open": [False, "ajar"], "retire_after": [500, 0], "keep_parts": [0, -1],
        "patience": [0, "long"], "heartbeat": [0.5, 0.001], "hello_timeout": [600, 0], "max_connections": [5000, 0],
        "token_file": ["secret", ""], "access": [{}, [], {"a/b": {"token_file": "secret"}}],
        "require_token": [True, 1], "insecure": [True, 1], "tls": [True, "own.pem"], "tls_cert": ["own.pem", ""],
        "tls_key": ["own.key", ""], "tls_ca": ["own.pem", ""], "web": ["[::1]:0", 7401, "unix:s"],
        "web_host": [["plant", "plant.example.org"], "plant:7401", [1]], "lease": [5, 2.5],
        "etcd_user": ["leeway", ""], "etcd_password_file": ["secret", ""], "etcd_tls": [True, 1],
        "etcd_ca": ["own.pem", ""], "etcd_cert": ["own.pem", ""], "etcd_key": ["own.key", ""],
        "vda5050": [SECTIONS["vda5050"], {}], "ros": [SECTIONS["ros"], {}]},
    "actions/*": {
        "min": ["0.9x", -1], "max": [30, "long"], "release": [5, "1x"], "deadline": [90, 0],
        "overrun_warning": ["1.5x", 0], "overrun_limit": [60, "0.0x"], "retries": ["2", 1.5], "backoff": [1, -1],
        "start_effects": ["undo", "redo"], "on_failure": ["stop", "warn"]},
    "gaps/*": {"from": ["start of (drive ant rack1 dock)", 1], "to": ["end of (drive ant dock park)", 1],
               "min": [5, -1], "max": [45, 0]},
    "access/*": {"token_file": ["secret", 1], "role": ["operator", "admin"], "agents": [["ant"], "ant"]},
    "fleet": {
        "scenario": [7, -1], "towns": [2, 0], "sites": [3, 1], "docks": [2, 0], "trucks": [4, 0], "planes": [0, 0.5],
        "packages": [9, 0], "window": [60, -1], "padding": [0.5, "30%"], "traffic": [0, 2], "fuel_spread": [0.1, 2],
        "orders": ["endless", 0], "order_interval": [20, -1],
        "noise": [0.1, 2], "dropouts": ["0.02:10", "0.02"], "script": [["truck1 leaks 20 at 50"], "truck1 leaks"]},
    "vda5050": {
        "broker": [PEER, "unix:s", 1883], "username": ["other", 1], "password_file": ["secret", 1], "tls": [False, 1],
        "tls_ca": ["own.pem", 1], "tls_cert": ["own.pem", 1], "tls_key": ["own.key", 1], "version": ["2.1", "1.1.0"],
        "layout": [str(ROOT / "configs/plant/layout.json"), 1], "base": [2, 1.5],
        "client_id": ["leeway-1", 1, "a\tb"], "dialect": ["nvidia", "isaac"],
        "prefix": ["plant/v2", "plant/#"], "map": ["yard", 1], "deviation": [1, 0], "silence": [10, "10"],
        "vehicles": [{"bee": {"manufacturer": "acme", "serial": "2"}}, {}], "places": [{"dock": {"level": 2}}, {}],
        "ways": [[["dock", "park"]], [["dock"]]], "actions": [{"drive": {"route": ["{2}"]}}, {}, {"drive": {}}]},
    "vda5050/vehicles/*": {"manufacturer": ["other", "a/b"], "serial": ["002", 2], "battery": ["(battery ant)", 1],
                           "battery_scale": [0.01, 0], "dialect": ["inorbit", 2.1], "version": ["3.0.0", "4.0.0"],
                           "prefix": ["uagv/v1", ""], "quirks": [{"needs_poses": True}, []], "base": [1, "2"],
                           "type": ["acme.lifter", 1]},
    "vda5050/vehicles/*/quirks": {
        "instant_keys": [["actions"], [], ["action"]], "deviation_key": ["allowedDeviationXy", "deviation"],
        "lacks": [["stateRequest"], ["cancelOrder"]], "needs_action_name": [True, 1], "needs_poses": [True, 1],
        "needs_text_parameters": [True, 1], "ignores_position": [True, 1], "reruns_orders": [True, 1],
        "has_stale_driving": [True, 1], "stops_on_error": [True, 1], "has_wrong_factsheet": [True, 1]},
    "vda5050/places/*": {"node": ["dock-a", 1], "x": [1.5, "1"], "y": [-2, "1"], "theta": [3.14, "north"],
                         "map": ["yard", 1]},
    "vda5050/actions/*": {"route": [["{2}", "park"], "park", [1]], "do": [[{"type": "pick"}], ["pick"]],
                          "until_battery": [90, 0], "loaded": [True, 1]},
    "vda5050/actions/*/do/*": {"type": ["pick", 1], "parameters": [{"loadId": "{2}"}, []],
                               "blocking": ["SOFT", "soft"]},
    "ros": {"robots": [{"bee": {"url": f"ws://{PEER}"}}, {}], "places": [{"dock": {"x": 1}}, {"dock": 1}],
            "actions": [SECTIONS["ros"]["actions"], {}], "silence": [5, 0]},
    "ros/robots/*": {"url": [f"ws://{PEER}/bridge", f"wss://{PEER}"], "topics": [[], {}]},
    "ros/robots/*/topics/*": {"topic": ["/odom", 1], "type": ["std_msgs/msg/Bool", 1], "field": ["twist.linear.x", 1],
                              "fluent": ["(battery bee)", 1], "scale": [100, "100"], "fact": ["(free dock)", True]},
    # A goal may be any value, so its only bad example is to leave it out.
    "ros/actions/*": {"action": ["/{agent}/go", 1], "type": ["nav/action/Dock", 1], "goal": [{"x": "{3.x}"}, ABSENT],
                      "remaining": ["time_left", 1], "feedback": [False, "none"]},
}


def flattened(schema):
    """With its references followed."""
    if "$ref" in schema:
        return flattened(SCHEMA["definitions"][schema["$ref"].rpartition("/")[2]])
    return {**flattened(schema["allOf"][0]), **schema} if "allOf" in schema else schema


def levels(schema=SCHEMA, path=()):
    """Each object that has keys of its own, with its path."""
    schema = flattened(schema)
    if "properties" in schema:
        yield "/".join(path), schema
        for key, inner in schema["properties"].items():
            yield from levels(inner, (*path, key))
    for inner in (schema.get("items"), schema.get("additionalProperties")):
        if isinstance(inner, dict):
            yield from levels(inner, (*path, "*"))


def keys():
    every = [(level, key, flattened(rule)) for level, schema in levels() for key, rule in schema["properties"].items()]
    return every[::12] if "LEEWAY_SHORT_TESTS" in os.environ else every


def configuration(level, changes):
    """The section that has this level, with these changes there."""
    path = level.split("/") if level else []
    whole = place = {name: copy.deepcopy(SECTIONS[name]) for name in path[:1]}
    for part in path:
        if part == "*":
            part = 0 if isinstance(place, list) else next(iter(place))
        place = place[part]
    for key, value in changes.items():
        place[key] = value
        if value is ABSENT:
            del place[key]
    return whole


def with_value(level, key, value):
    settings = configuration(level, {**COMPANIONS.get(f"{level}/{key}", {}), key: value})
    if (level, key) == ("vda5050/vehicles/*", "type"):
        settings["vda5050"].update(layout=EXAMPLES["vda5050"]["layout"][0], places={"dock": {"node": "L1"}})
    return settings


def read_commented(path):
    return json.loads(re.sub(r"(?m)^ *//.*", "", path.read_text()))


class ConfigurationTest(LiveTest):
    def setUp(self):
        super().setUp()
        self.write("secret", "0123456789abcdef0123456789abcdef")
        self.make_certificate("own")

    def refusal(self, settings):
        """The program's complaint, if any. A bridge has read its section once it connects to its peer."""
        bridge = next((name for name in ("vda5050", "ros") if name in settings), None)
        words = ["bridge", bridge, "--connect", "unix:s"] if bridge else ["check", *FILES]
        with socket.create_server(("127.0.0.1", 0)) as peer:
            self.write("tried.json", json.dumps(settings).replace(PEER, f"127.0.0.1:{peer.getsockname()[1]}"))
            with subprocess.Popen([LEEWAY, *words, "--config", "tried.json"], cwd=self.folder, text=True,
                                  stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
                until = time.monotonic() + GIVE_UP_SECONDS
                has_connected = False
                while not has_connected and child.poll() is None and time.monotonic() < until:
                    has_connected = bool(select.select([peer], [], [], 0.002)[0])
                child.kill()
                log = child.communicate()[1]
        if child.returncode == 2:
            self.assertIn("tried.json", log)
            return log
        self.assertTrue(has_connected or child.returncode == 0 or "LEEWAY_MQTT" in log, log)
        return None

    def assert_verdict(self, settings, is_good):
        with self.subTest(settings=settings):
            objections = [error.message for error in VALIDATOR.iter_errors(settings)]
            self.assertEqual(not objections, is_good, f"the schema: {objections}")
            refusal = self.refusal(settings)
            self.assertEqual(refusal is None, is_good, f"the program: {refusal}")

    def test_the_schema_is_one_and_describes_each_key(self):
        jsonschema.Draft7Validator.check_schema(SCHEMA)
        for level, schema in levels():
            for key, rule in schema["properties"].items():
                self.assertIn("description", rule, (level, key))

    def test_the_examples_validate(self):
        # The files in these two folders are jobs, a layout and its vehicles.
        paths = sorted(path for path in (ROOT / "configs").rglob("*.json") if path.parent.name not in ("jobs", "plant"))
        self.assertTrue(paths)
        for path in paths:
            with self.subTest(path=path):
                VALIDATOR.validate(read_commented(path))

    def test_what_the_program_writes_validates(self):
        fleet = ROOT / "configs/fleet"
        self.leeway("fleet", "--out", "plain")
        self.leeway("fleet", "--out", "rich", "--config", fleet / "logistics.json", "--bounds", "0.8:1.2",
                    "--deadline", 900, "--duration", "drive=lognormal:1x:0.2x", "--duration", "load=recorded:3,4")
        self.leeway("audit", *(fleet / name for name in [*FILES, "shift.csv"]), "--unit", 60, "--bounds-out", "b.json")
        self.leeway("init", "plant", "--example", "plant")
        for name in ("plant/vda5050.json", "plain/config.json", "rich/config.json", "b.json"):
            with self.subTest(name=name):
                VALIDATOR.validate(read_commented(self.folder / name))
        self.leeway("simulate", *(fleet / name for name in FILES), "--config", fleet / "careful.json", "--trace", "t")
        VALIDATOR.validate(json.loads((self.folder / "t").read_text().splitlines()[0])["settings"])

    def test_both_take_a_good_value_of_each_key_and_refuse_the_bad(self):
        self.assertEqual({level: set(schema["properties"]) for level, schema in levels()},
                         {level: set(examples) for level, examples in EXAMPLES.items()})
        for level, key, _ in keys():
            for number, value in enumerate(EXAMPLES[level][key]):
                self.assert_verdict(with_value(level, key, value), is_good=number == 0)

    def test_both_take_each_default_choice_and_bound_and_nothing_beyond(self):
        for level, key, rule in keys():
            for value in [rule[name] for name in ("default", "minimum", "maximum") if name in rule]:
                self.assert_verdict(with_value(level, key, value), is_good=value != rule.get("exclusiveMinimum"))
            for value in rule.get("enum", []):
                self.assert_verdict(with_value(level, key, value), is_good=True)
            if "maximum" in rule:
                self.assert_verdict(with_value(level, key, rule["maximum"] + 1), is_good=False)
            if "minimum" in rule:
                least = rule["minimum"]
                self.assert_verdict(with_value(level, key, least / 10 if 0 < least < 1 else least - 1), is_good=False)

    def test_both_demand_the_same_keys(self):
        for level, key, _ in keys():
            settings = configuration(level, {key: ABSENT})
            # That a position needs a map, here or there, is left to the program.
            if settings != configuration(level, {}) and (level, key) != ("vda5050", "map"):
                self.assert_verdict(settings, VALIDATOR.is_valid(settings))

    def test_the_schema_has_each_key_that_the_program_knows(self):
        """The program lists the keys of a level when it meets one that is like none of them."""
        for level, schema in levels():
            with self.subTest(level=level):
                settings = configuration(level, {"zzzzzzzzzzzz": 1})
                is_open = schema.get("additionalProperties", True)
                self.assert_verdict(settings, is_good=is_open)
                if not is_open:
                    known = re.search(r"the keys here are (.*)", self.refusal(settings))[1]
                    self.assertEqual(set(known.split(", ")), set(schema["properties"]))
