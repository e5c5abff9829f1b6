"""Writes a warehouse of any size as a LIF layout, with a file of vehicles and a file of transport jobs."""

from __future__ import annotations

import json
import random
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

VEHICLE_TYPE = "acme.lifter"
SPACING_METRES = 4
LOAD = [{"key": "stationType", "value": "floor"}, {"key": "loadType", "value": "EPAL"}]


@dataclass
class Tracks:
    nodes: list[dict[str, Any]] = field(default_factory=list)
    edges: list[dict[str, Any]] = field(default_factory=list)
    stations: list[dict[str, Any]] = field(default_factory=list)

    def add_node(self, name: str, x: float, y: float, *actions: str) -> None:
        offered: list[dict[str, Any]] = [
            {"actionType": action, "requirementType": "CONDITIONAL", "blockingType": "HARD",
             "actionParameters": [] if action == "startCharging" else LOAD} for action in actions]
        self.nodes.append({"nodeId": name, "mapId": "local",
                           "nodePosition": {"x": x * SPACING_METRES, "y": y * SPACING_METRES},
                           "vehicleTypeNodeProperties": [{"vehicleTypeId": VEHICLE_TYPE, "actions": offered}]})

    def add_edge(self, start: str, end: str) -> None:
        self.edges.append({"edgeId": f"{start}-{end}", "startNodeId": start, "endNodeId": end,
                           "vehicleTypeEdgeProperties": [{"vehicleTypeId": VEHICLE_TYPE, "rotationAllowed": False}]})

    def add_bay(self, name: str, x: int, y: int, *actions: str) -> None:
        """Adds a dead end beside the grid's node at x and y."""
        self.add_node(name, x + 0.5, y + 0.5, *actions)
        self.add_edge(f"n{x}_{y}", name)
        self.add_edge(name, f"n{x}_{y}")


def make_streets(side: int) -> Tracks:
    """One-way streets that alternate. With an even side, the outer ones form a loop, and all nodes are connected."""
    tracks = Tracks()
    for x in range(side):
        for y in range(side):
            tracks.add_node(f"n{x}_{y}", x, y)
    for line in range(side):
        for at in range(side - 1):
            low, high = (at, at + 1) if line % 2 == 0 else (at + 1, at)
            tracks.add_edge(f"n{low}_{line}", f"n{high}_{line}")
            tracks.add_edge(f"n{line}_{high}", f"n{line}_{low}")
    return tracks


def write_grid(folder: Path, side: int = 30, vehicles: int = 50, stations: int = 45, chargers: int = 5,
               seed: int = 1) -> list[str]:
    """Writes layout.json and vehicles.json, and returns the stations' ids. The defaults give 1,000 nodes."""
    if side % 2:
        raise ValueError("the side must be even")
    tracks = make_streets(side)
    spots = random.Random(seed).sample([(x, y) for x in range(side) for y in range(side)],
                                       vehicles + stations + chargers)
    fleet = {}
    for number in range(vehicles):
        tracks.add_bay(f"park{number}", *spots.pop())
        fleet[f"v{number}"] = {"manufacturer": "acme", "serial": f"{number:03}", "parking": f"park{number}",
                               "speed": 2, "range": 28800}
    for number in range(stations):
        tracks.add_bay(f"bay{number}", *spots.pop(), "pick", "drop")
        tracks.stations.append({"stationId": f"s{number}", "interactionNodeIds": [f"bay{number}"]})
    for number in range(chargers):
        tracks.add_bay(f"charger{number}", *spots.pop(), "startCharging")
    meta = {"projectIdentification": "Grid", "creator": "Leeway", "exportTimestamp": "2027-01-02T00:00:00.00Z",
            "lifVersion": "1.0.0"}
    layout = {"layoutId": "grid", "layoutVersion": "1", **vars(tracks)}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "layout.json").write_text(json.dumps({"metaInformation": meta, "layouts": [layout]}))
    (folder / "vehicles.json").write_text(json.dumps(fleet, indent=1))
    return [station["stationId"] for station in tracks.stations]


def write_transports(path: Path, stations: list[str], count: int, seconds_between: float, seed: int = 1) -> None:
    draw = random.Random(seed)
    with path.open("w") as file:
        for number in range(count):
            start, end = draw.sample(stations, 2)
            job = {"time": number * seconds_between, "type": "add", "job": f"t{number}", "from": start, "to": end}
            print(json.dumps(job), file=file)
