"""Writes problems and serial plans of any size for the example domain, configs/fleet/domain.pddl.

Towns stand in a ring, each with one dock and one truck. A truck shuttles between its own town and the next, so every
dock is shared by two trucks, and cargo that goes further changes truck in each town.
"""

from __future__ import annotations

import math
import random
from pathlib import Path

TANK = 100
LOAD_MINUTES = 8
UNLOAD_MINUTES = 6
LITRES_A_MINUTE_AT_THE_PUMP = 10


class Ring:
    def __init__(self, towns: int, seed: int) -> None:
        self.random = random.Random(seed)
        self.towns = towns
        self.road = [self.random.randint(10, 40) for _ in range(towns)]  # Minutes, and litres, to the next town.
        self.parked = list(range(towns))
        self.fuel = [TANK] * towns
        self.origins: list[int] = []
        self.stored: list[int] = []
        self.lines: list[str] = []
        self.thousandths = 0

    def next_town(self, town: int) -> int:
        return (town + 1) % self.towns

    def act(self, action: str, minutes: float) -> None:
        self.lines.append(f"{self.thousandths / 1000:.3f}: ({action}) [{minutes:.3f}]\n")
        self.thousandths += round(minutes * 1000) + 1

    def drive(self, truck: int, town: int) -> None:
        if self.parked[truck] == town:
            return
        if self.fuel[truck] < self.road[truck]:
            self.act(f"refuel t{truck} p{self.parked[truck]}", (TANK - self.fuel[truck]) / LITRES_A_MINUTE_AT_THE_PUMP)
            self.fuel[truck] = TANK
        self.act(f"drive t{truck} p{self.parked[truck]} p{town}", self.road[truck])
        self.fuel[truck] -= self.road[truck]
        self.parked[truck] = town

    def carry_new_cargo(self) -> None:
        cargo, town = len(self.origins), self.random.randrange(self.towns)
        self.origins.append(town)
        for _ in range(self.random.randint(1, 3)):
            truck, town = town, self.next_town(town)
            self.drive(truck, truck)
            self.act(f"load t{truck} c{cargo} p{truck} d{truck}", LOAD_MINUTES)
            self.drive(truck, town)
            self.act(f"unload t{truck} c{cargo} p{town} d{town}", UNLOAD_MINUTES)
        self.stored.append(town)

    def problem(self) -> str:
        objects = [f"t{n} - truck p{n} - place d{n} - dock" for n in range(self.towns)]
        objects += [f"c{n} - cargo" for n in range(len(self.origins))]
        init = [f"(stored c{n} p{town})" for n, town in enumerate(self.origins)]
        for n, length in enumerate(self.road):
            init.append(f"(parked t{n} p{n}) (= (fuel t{n}) {TANK}) (= (tank t{n}) {TANK})")
            init.append(f"(serves d{n} p{n}) (vacant d{n}) (open p{n}) (has-pump p{n})")
            for a, b in ((n, self.next_town(n)), (self.next_town(n), n)):
                init.append(f"(= (minutes p{a} p{b}) {length}) (= (litres p{a} p{b}) {length})")
        goal = [f"(stored c{n} p{town})" for n, town in enumerate(self.stored)]
        return "\n".join(["(define (problem ring) (:domain haulage) (:objects", *objects, ") (:init", *init,
                          ") (:goal (and", *goal, ")))\n"])


def write_fleet(actions: int, folder: Path, seed: int = 1) -> tuple[Path, Path]:
    """A problem, and a plan of at least that many actions."""
    ring = Ring(max(3, math.isqrt(actions) // 2), seed)
    while len(ring.lines) < actions:
        ring.carry_new_cargo()
    problem, plan = folder / f"problem-{actions}.pddl", folder / f"plan-{actions}.txt"
    problem.write_text(ring.problem())
    plan.write_text("".join(ring.lines))
    return problem, plan
