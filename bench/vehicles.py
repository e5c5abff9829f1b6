#!/usr/bin/env python3
"""Measures the VDA 5050 bridge with mosquitto and vda-5050-lib's virtual vehicles, which scripts/test installs."""

from __future__ import annotations

import argparse
import getpass
import json
import os
import random
import shutil
import socket
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from grid_layout import SPACING_METRES, Tracks, write_grid
from program import ROOT, add_program_argument, ask

NODE_COUNT = 20
SPEED_UP = 4
TOPIC = "uagv/v2/acme/001"
DOMAIN = """(define (domain line) (:requirements :durative-actions) (:predicates (at ?v ?n))
  (:durative-action drive :parameters (?v ?from ?to) :duration (= ?duration 2) :condition (at start (at ?v ?from))
    :effect (and (at start (not (at ?v ?from))) (at end (at ?v ?to)))))"""


class ShopFloor:
    """A folder, a broker on loopback, and the processes that use them."""

    def __init__(self, stack: ExitStack) -> None:
        self.stack = stack
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.address = f"unix:{self.folder}/socket"
        (self.folder / "broker.conf").write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n"
                                                 "allow_anonymous true\nset_tcp_nodelay true\nlog_type information\n")
        self.start(shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", "broker.conf", until="running")

    def start(self, *words: object, until: str | None = None) -> subprocess.Popen[str]:
        """Returns once the process has written `until`. Its output is in a file."""
        log = self.stack.enter_context(tempfile.NamedTemporaryFile("w", dir=self.folder))
        child = subprocess.Popen(list(map(str, words)), cwd=self.folder, text=True, stdout=log, stderr=log)
        self.stack.callback(self.stack.enter_context(child).kill)
        while until and until not in Path(log.name).read_text():
            if child.poll() is not None:
                raise SystemExit(f"{words[0]} has ended:\n{Path(log.name).read_text()}")
            time.sleep(0.01)
        return child

    def start_vehicles(self, speed_up: int, *words: object) -> None:
        self.start("node", ROOT / "tests/peers/vehicles.js", f"mqtt://127.0.0.1:{self.port}", speed_up, *words,
                   until="ready")

    def watch(self, topic: str) -> IO[str]:
        """Returns the topic's messages, from the second on."""
        child = subprocess.Popen(["mosquitto_sub", "-h", "127.0.0.1", "-p", str(self.port), "-t", topic], text=True,
                                 stdout=subprocess.PIPE)
        self.stack.callback(self.stack.enter_context(child).kill)
        assert child.stdout
        child.stdout.readline()
        return child.stdout


@contextmanager
def shop_floor() -> Iterator[ShopFloor]:
    with ExitStack() as stack:
        yield ShopFloor(stack)


def whole_order() -> dict[str, Any]:
    nodes = [{"nodeId": f"n{at}", "sequenceId": 2 * at, "released": True, "actions": [],
              "nodePosition": {"x": at * SPACING_METRES, "y": 0, "mapId": "local"}} for at in range(NODE_COUNT)]
    edges = [{"edgeId": f"e{at}", "sequenceId": 2 * at + 1, "released": True, "actions": [], "startNodeId": f"n{at}",
              "endNodeId": f"n{at + 1}"} for at in range(NODE_COUNT - 1)]
    return {"headerId": 0, "timestamp": "2027-01-02T00:00:00.00Z", "version": "2.0.0", "manufacturer": "acme",
            "serialNumber": "001", "orderId": "whole", "orderUpdateId": 0, "nodes": nodes, "edges": edges}


def write_line(floor: ShopFloor, base: int) -> None:
    tracks = Tracks()
    for at in range(NODE_COUNT):
        tracks.add_node(f"n{at}", at, 0)
    for at in range(1, NODE_COUNT):
        tracks.add_edge(f"n{at - 1}", f"n{at}")
    section = {"broker": f"127.0.0.1:{floor.port}", "layout": "layout.json", "base": base,
               "vehicles": {"ant": {"manufacturer": "acme", "serial": "001"}},
               "actions": {"drive": {"route": ["{2}", "{3}"]}}}
    names = " ".join(node["nodeId"] for node in tracks.nodes)
    files = {"layout.json": json.dumps({"layouts": [vars(tracks)]}), "domain.pddl": DOMAIN,
             "config.json": json.dumps({"speed": SPEED_UP, "vda5050": section}),
             "problem.pddl": f"(define (problem p) (:domain line) (:objects ant {names}) (:init (at ant n0))"
                             " (:goal (and)))",
             "plan.txt": "".join(f"(drive ant n{at - 1} n{at})\n" for at in range(1, NODE_COUNT))}
    for name, text in files.items():
        (floor.folder / name).write_text(text)


def drive_line(leeway: Path, base: int | None) -> tuple[float, int]:
    """Returns the seconds from setting off to the last node, and the stops between. No base means one whole order."""
    with shop_floor() as floor:
        floor.start_vehicles(SPEED_UP, "001:0:0")
        states = floor.watch(f"{TOPIC}/state")
        if base is None:
            floor.start("mosquitto_pub", "-h", "127.0.0.1", "-p", floor.port, "-t", f"{TOPIC}/order", "-m",
                        json.dumps(whole_order()))
        else:
            write_line(floor, base)
            floor.start(leeway, "run", "domain.pddl", "problem.pddl", "plan.txt", "--config", "config.json",
                        "--listen", floor.address, until="listening")
            floor.start(leeway, "bridge", "vda5050", "--config", "config.json", "--connect", floor.address)
        began = None
        stops: set[str] = set()
        for state in map(json.loads, states):
            began = began or (time.monotonic() if state["driving"] else None)
            if began and state["lastNodeId"] == f"n{NODE_COUNT - 1}":
                return time.monotonic() - began, len(stops)
            if began and not any(node["released"] for node in state["nodeStates"]):
                stops.add(state["lastNodeId"])
    raise SystemExit("the broker has ended")


def cpu_seconds(process: subprocess.Popen[str]) -> float:
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def serve_fleet(leeway: Path, seconds: float) -> None:
    with shop_floor() as floor:
        stations = write_grid(floor.folder)
        ask(leeway, "init", floor.folder / "plant", "--layout", floor.folder / "layout.json", "--vehicles",
            floor.folder / "vehicles.json", "--broker", f"127.0.0.1:{floor.port}")
        floor.start_vehicles(1, "--layout", "layout.json", "vehicles.json")
        run = floor.start(leeway, "run", "plant/domain.pddl", "plant/problem.pddl", "--open", "--config",
                          "plant/vda5050.json", "--listen", floor.address, until="listening")
        bridge = floor.start(leeway, "bridge", "vda5050", "--config", "plant/vda5050.json", "--connect", floor.address)
        draw = random.Random(1)
        for number in range(100):
            start, end = draw.sample(stations, 2)
            ask(leeway, "ctl", "add", f"t{number}", "--from", start, "--to", end, "--connect", floor.address)

        def progress() -> tuple[int, int]:
            status = ask(leeway, "ctl", "status", "--connect", floor.address)
            return status["finished"], status["under_way"]

        began = time.monotonic()
        while sum(not job["agent"] for job in ask(leeway, "ctl", "jobs", "--connect", floor.address)["jobs"]) > 0:
            time.sleep(1)
        print(f"100 transports were planned in {time.monotonic() - began:.0f} s")
        began, finished, before = time.monotonic(), progress()[0], [cpu_seconds(bridge), cpu_seconds(run)]
        under_way = []
        while time.monotonic() < began + seconds:
            time.sleep(1)
            under_way.append(progress()[1])
        elapsed = time.monotonic() - began
        print(f"50 vehicles on 1,000 nodes: {statistics.mean(under_way):.0f} were at work, and finished "
              f"{(progress()[0] - finished) / elapsed:.1f} actions a second")
        for name, process, start_seconds in zip(("bridge", "dispatcher"), (bridge, run), before):
            print(f"  the {name} took {(cpu_seconds(process) - start_seconds) / elapsed:.3f} of a core")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_program_argument(parser)
    parser.add_argument("--seconds", type=float, default=30, help="for how long the fleet is measured")
    arguments = parser.parse_args()
    whole, _ = drive_line(arguments.leeway, None)
    print(f"{NODE_COUNT} nodes as one order: {whole:.2f} s")
    for base in (2, 0):
        seconds, stops = drive_line(arguments.leeway, base)
        print(f"  with a base of {base}: {seconds / whole:.3f} of that time; it ran out of base at {stops} nodes")
    serve_fleet(arguments.leeway, arguments.seconds)


if __name__ == "__main__":
    main()
