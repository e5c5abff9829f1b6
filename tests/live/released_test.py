"""Holds the program and the Python client against what each release offered: see stored_interfaces/.

To add a release's sample, run this file with LEEWAY_BUILD and PYTHONPATH set to that release, and
LEEWAY_RECORD set to the new file's path.
"""

import inspect
import json
import os
import re
import urllib.request
from pathlib import Path

import leeway_client

from harness import FILES, GIVE_UP_SECONDS, LEEWAY, LiveTest

PLAN = " ".join(FILES)
# Commands that end by themselves, with their exit codes. Later ones read what earlier ones wrote.
COMMANDS = {
    "init new": 0,
    f"check {PLAN}": 0,
    "check domain.pddl problem.pddl invalid.txt": 1,
    f"partialize {PLAN} --out ordered.json": 0,
    f"compile {PLAN} --out network.json": 0,
    f"compile {PLAN} --bounds 0.8:1.2 --deadline 1000 --out uncertain.json": 0,
    f"compile {PLAN} --deadline 1": 1,
    f"explain {PLAN} --deadline 1000 --at 5": 0,
    f"simulate {PLAN} --delay 1.5 --deadline 1000 --trace simulated --plan-out executed.txt": 0,
    f"simulate {PLAN} --failure-rate *=1": 1,
    f"simulate {PLAN} --delay 0.8:1.5 --runs 3": 0,
    "fleet --out made": 0,
    "fleet": 0,
    "network check network.json": 0,
    "network minimize network.json": 0,
    "network minimize uncertain.json": 0,
    "replay simulated": 0,
    "replay simulated --until 5": 0,
    "replay simulated --trust-durations": 0,
    "report simulated --out page.html": 0,
    "audit simulated": 0,
    f"audit {PLAN} executed.txt": 0,
}


def fields_of(value, path):
    """Yields a text such as `path.steps[].start: number` for each field, at any depth."""
    if isinstance(value, dict):
        for key, part in value.items():
            yield from fields_of(part, f"{path}.{key}")
    elif isinstance(value, list):
        yield f"{path}: list"
        for part in value:
            yield from fields_of(part, f"{path}[]")
    else:
        yield f"{path}: " + {bool: "boolean", str: "text", type(None): "null"}.get(type(value), "number")


def list_client():
    """Yields each public name, and each parameter with its position."""
    for name in leeway_client.__all__:
        yield name
        kind = getattr(leeway_client, name)
        for member in {*vars(kind), *getattr(kind, "__annotations__", ())}:
            if member == "__init__" or not member.startswith("_"):
                yield f"{name}.{member}"
                if inspect.isfunction(function := getattr(kind, member, None)):
                    for at, parameter in enumerate(inspect.signature(function).parameters.values()):
                        place = "by name" if parameter.kind == parameter.KEYWORD_ONLY else at
                        need = "required" if parameter.default is parameter.empty else "optional"
                        if not parameter.name.startswith("_"):
                            yield f"{name}.{member}: {parameter.name}, {place}, {need}"


class ReleasedInterfaceTest(LiveTest):
    def list_flags(self, *command):
        text = self.leeway(*command, "--help").stdout
        yield from re.findall(r"(?m)^  (?:-\w, ?)?(--[a-z-]+)", text)
        listed = text.partition("ommands:\n")[2]
        for word in re.findall(r"(?m)^  ([a-z][a-z0-9-]+) ", listed):
            yield word
            if not command or command[0] in ("network", "bridge") and len(command) == 1:
                yield from (f"{word} {flag}" for flag in self.list_flags(*command, word))

    def list_live(self):
        run = self.spawn(LEEWAY, "run", *FILES, "--listen", "unix:s", "--json", "--trace", "live", "--clock",
                         "external", "--web", "127.0.0.1:0")
        page = run.await_line(r"the page is at (http://[^/\s]+)")[1]
        run.await_line("listening on")
        peer = self.connect()
        peer.say("hello", protocol=1, name="all")
        peer.perform()
        peer.hear("ack")
        yield from fields_of(self.ctl("status"), "ctl status")
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for route in "/", "/healthz", "/metrics":
            with opener.open(page + route, timeout=GIVE_UP_SECONDS) as response:
                yield f"GET {route}: {response.status} {response.headers.get_content_type()}"
                yield from re.findall(r"(?m)^# TYPE (.*)", response.read().decode())
        yield from fields_of(self.ctl("abort"), "ctl abort")
        for running in self.ctl("status")["running"]:
            peer.say("cancelled", id=running["id"])
        peer.hear("done")
        for message in peer.heard:
            if message["type"] != "ping":
                yield from fields_of(message, message["type"])
        yield from fields_of(run.result(), "run")

    def test_all_that_a_release_offered_is_still_there(self):
        self.write("invalid.txt", "\n".join((self.folder / "plan.txt").read_text().splitlines()[-1:]))
        offered = {"flags": self.list_flags(), "live": self.list_live(), "python": list_client()}
        for command, code in COMMANDS.items():
            offered[command] = fields_of(json.loads(self.leeway(*command.split(), "--json", code=code).stdout), "")
        offered = {part: sorted(set(names)) for part, names in offered.items()}
        if "LEEWAY_RECORD" in os.environ:
            Path(os.environ["LEEWAY_RECORD"]).write_text(json.dumps(offered, indent=1) + "\n")
        samples = list((Path(__file__).parent / "stored_interfaces").glob("*.json"))
        self.assertTrue(samples)
        for sample in samples:
            for part, names in json.loads(sample.read_text()).items():
                with self.subTest(sample=sample.name, part=part):
                    self.assertEqual(sorted(set(names) - set(offered[part])), [])
