"""Writes plans of any size in the shapes that are hard for a dispatcher."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from fleet_plan import write_fleet
from program import FLEET_DOMAIN


def _action(name: str, parameters: str, condition: str, effect: str) -> str:
    return (f"(:durative-action {name} :parameters ({parameters}) :duration (= ?duration 10)\n"
            f"  :condition (and {condition}) :effect (and {effect}))\n")


_IDLE, _BUSY = "(at start (idle ?r))", "(at start (not (idle ?r))) (at end (idle ?r))"
DOMAIN = "".join([
    "(define (domain shapes) (:requirements :typing :fluents :durative-actions :timed-initial-literals)\n",
    "(:types robot job) (:functions (stock) (spent))\n",
    "(:predicates (idle ?r - robot) (asked ?r - robot) (answered ?r - robot) (joined) (lit) (wanted ?j - job))\n",
    _action("work", "?r - robot", _IDLE, _BUSY + " (at end (increase (spent) 1))"),
    _action("fork", "?a ?b - robot", "(at start (joined))",
            "(at start (not (joined))) (at end (asked ?a)) (at end (asked ?b))"),
    _action("answer", "?r - robot", "(at start (asked ?r))", "(at start (not (asked ?r))) (at end (answered ?r))"),
    _action("join", "?a ?b - robot", "(at start (answered ?a)) (at start (answered ?b))",
            "(at start (not (answered ?a))) (at start (not (answered ?b))) (at end (joined))"),
    _action("take", "?r - robot", _IDLE + " (at start (>= (stock) 1))", _BUSY + " (at start (decrease (stock) 1))"),
    _action("refill", "?r - robot", _IDLE, _BUSY + " (at end (increase (stock) 99))"),
    _action("borrow", "?r - robot", _IDLE + " (at start (>= (stock) 1))",
            _BUSY + " (at start (decrease (stock) 1)) (at end (increase (stock) 1))"),
    _action("spend", "?r - robot", "(at start (>= (stock) 1))",
            "(at start (decrease (stock) 1)) (at end (answered ?r))"),
    _action("light", "", "", "(at end (lit))"),
    _action("read", "?r - robot", "(over all (lit))", "(at end (answered ?r))"),
    _action("darken", "", "", "(at start (not (lit)))"),
    _action("deliver", "?r - robot ?j - job", _IDLE + " (at end (wanted ?j))", _BUSY),
    ")\n"])


def _write_files(texts: dict[str, str], folder: Path) -> list[str]:
    for name, text in texts.items():
        (folder / name).write_text(text)
    return [str(folder / name) for name in texts]


@dataclass
class Plan:
    robots: int
    steps: list[tuple[int, str]]  # The round in which each starts, and the action.
    init: list[str] = field(default_factory=list)
    jobs: int = 0

    def write(self, folder: Path) -> list[str]:
        objects = [f"r{n} - robot" for n in range(self.robots)] + [f"j{n} - job" for n in range(self.jobs)]
        init = ["(joined) (= (spent) 0)", *(f"(idle r{n})" for n in range(self.robots)), *self.init]
        texts = {"domain.pddl": DOMAIN,
                 "problem.pddl": "\n".join(["(define (problem p) (:domain shapes) (:objects", *objects,
                                            ") (:init", *init, ") (:goal (and)))\n"]),
                 "plan.txt": "".join(f"{11 * turn}: ({action}) [10]\n" for turn, action in self.steps)}
        return _write_files(texts, folder)


def write_shared_drain(actions: int, folder: Path) -> list[str]:
    """Heaters that overlap draw on one supply by #t, and each needs it throughout."""
    rooms = " ".join(f"r{n}" for n in range(actions))
    texts = {"domain.pddl": "(define (domain drain) (:requirements :fluents :durative-actions :continuous-effects)\n"
                            "(:predicates (warm ?room)) (:functions (supply))\n"
                            + _action("heat", "?room", "(over all (> (supply) 0))",
                                      "(decrease (supply) (* #t 2)) (at end (warm ?room))") + ")\n",
             "problem.pddl": f"(define (problem p) (:domain drain) (:objects {rooms})\n"
                             f"(:init (= (supply) {40 * actions})) (:goal (and)))\n",
             "plan.txt": "".join(f"{3 * n}: (heat r{n}) [10]\n" for n in range(actions))}
    return _write_files(texts, folder)


def chain(actions: int) -> Plan:
    return Plan(1, [(n, "work r0") for n in range(actions)])


def diamonds(actions: int) -> Plan:
    diamond = ["fork r0 r1", "answer r0", "answer r1", "join r0 r1"]
    return Plan(2, [(n, diamond[n % 4]) for n in range(actions)])


def consumed(actions: int) -> Plan:
    """Twenty robots take from one stock, which is refilled just as it runs out."""
    steps = [(n, "refill r20" if n % 100 == 0 else f"take r{n % 20}") for n in range(actions)]
    return Plan(21, steps, ["(= (stock) 0)"])


def borrowed(actions: int) -> Plan:
    """Twenty robots share five tools."""
    return Plan(20, [(n, f"borrow r{n % 20}") for n in range(actions)], ["(= (stock) 5)"])


def ample(actions: int) -> Plan:
    """There is enough for all, so all could start at once."""
    return Plan(actions, [(n, f"spend r{n}") for n in range(actions)], [f"(= (stock) {actions})"])


def waves(actions: int) -> Plan:
    robots = 5000
    return Plan(robots, [(n // robots, f"work r{n % robots}") for n in range(actions)])


def readers(actions: int) -> Plan:
    return Plan(actions - 2, [(0, "light"), *((1, f"read r{n}") for n in range(actions - 2)), (2, "darken")])


def deadlines(actions: int) -> Plan:
    """Each tenth action of a robot has to end before a timed literal. That leaves room for twice the planned time."""
    plan = Plan(math.isqrt(actions) // 2, [])
    for n in range(actions):
        turn, robot = divmod(n, plan.robots)
        if turn % 10 < 9:
            plan.steps.append((turn, f"work r{robot}"))
            continue
        plan.steps.append((turn, f"deliver r{robot} j{plan.jobs}"))
        plan.init.append(f"(wanted j{plan.jobs}) (at {22 * turn + 50 + robot % 7} (not (wanted j{plan.jobs})))")
        plan.jobs += 1
    return plan


def _fleet(actions: int, folder: Path) -> list[str]:
    return [str(FLEET_DOMAIN), *map(str, write_fleet(actions, folder))]


def _writer(make: Callable[[int], Plan]) -> Callable[[int, Path], list[str]]:
    return lambda actions, folder: make(actions).write(folder)


# Each writes its files into a folder, and gives the arguments that follow a command.
SHAPES: dict[str, Callable[[int, Path], list[str]]] = {
    "fleet": _fleet,
    "chain": _writer(chain),
    "diamonds": _writer(diamonds),
    "consumed": _writer(consumed),
    "borrowed": _writer(borrowed),
    "ample": _writer(ample),
    "waves": _writer(waves),
    "readers": _writer(readers),
    "deadlines": _writer(deadlines),
    "borrowed, due": lambda actions, folder: [*borrowed(actions).write(folder), "--deadline", str(20 * actions)],
    "bounds": lambda actions, folder: [*_fleet(actions, folder), "--bounds", "0.8:1.5"],
}
