#!/usr/bin/env python3
"""Time and memory of the searches, against their limits, on plans whose encodings grow faster than they do.

`search` is the time that `partialize --reorder` reports, as a multiple of --time-limit. `repair` is the CPU time that
`--repair` adds to a simulation with one late action, for each search, as a multiple of --repair-budget. `memory` is
the search's peak at the larger size, as a multiple of that at the smaller. The script fails if a time is over twice its
limit, or if memory grows faster than the plan.
"""

from __future__ import annotations

import argparse
import json
import math
import random
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from costs import costs_of
from program import add_program_argument
from shapes import SHAPES


def _action(name: str, parameters: str, condition: str, effect: str) -> str:
    return (f"(:durative-action {name} :parameters (?j {parameters}) :duration (= ?duration (length ?j))\n"
            f"  :condition (and {condition}) :effect (and {effect} (at end (done ?j))))\n")


_FITS, _DRAWS = "(at start (<= (load) 7))", "(at start (increase (load) 3)) (at end (decrease (load) 3))"
_MAY_MACHINE = "(at start (done ?before)) (at start (idle ?m))"
_MACHINES = "(at start (not (idle ?m))) (at end (idle ?m))"
DOMAIN = "".join([
    "(define (domain limits) (:requirements :fluents :durative-actions)\n",
    "(:predicates (done ?j) (idle ?m) (lit)) (:functions (length ?j) (load))\n",
    _action("draw", "", _FITS, _DRAWS),
    _action("hold", "", "(over all (<= (load) 10))", _DRAWS),
    _action("fill", "", "(at start (<= (load) 7))", "(at start (increase (load) 3))"),
    _action("drain", "", "(at start (>= (load) 3))", "(at start (decrease (load) 3))"),
    _action("light", "", "", "(at end (lit))"),
    _action("read", "", "(at start (lit))", ""),
    _action("machine", "?before ?m", _MAY_MACHINE, _MACHINES),
    _action("powered", "?before ?m", _MAY_MACHINE + _FITS, _MACHINES + _DRAWS),
    ")\n"])

Writer = Callable[[int, Path], list[str]]


def write_serial_plan(steps: list[str], machines: int, folder: Path) -> list[str]:
    """Step n must act on the job jn."""
    draws = random.Random(1)
    lengths = [draws.randint(1, 9) for _ in steps]
    objects = ["none", *(f"j{n}" for n in range(len(steps))), *(f"m{n}" for n in range(machines))]
    init = ["(done none) (= (load) 0)", *(f"(idle m{n})" for n in range(machines)),
            *(f"(= (length j{n}) {length})" for n, length in enumerate(lengths))]
    texts = {"domain.pddl": DOMAIN,
             "problem.pddl": "\n".join(["(define (problem p) (:domain limits) (:objects", *objects, ") (:init", *init,
                                        ") (:goal (and)))\n"]),
             "plan.txt": "".join(f"{10 * n}: ({step}) [{lengths[n]}]\n" for n, step in enumerate(steps))}
    for name, text in texts.items():
        (folder / name).write_text(text)
    return [str(folder / name) for name in texts]


def in_turn(*names: str) -> Writer:
    def write(actions: int, folder: Path) -> list[str]:
        return write_serial_plan([f"{names[n % len(names)]} j{n}" for n in range(actions)], 0, folder)

    return write


def job_shop(name: str) -> Writer:
    def write(actions: int, folder: Path) -> list[str]:
        machines, draws = math.isqrt(actions) // 2, random.Random(1)
        steps: list[str] = []
        while len(steps) < actions:
            for place, machine in enumerate(draws.sample(range(machines), machines)):
                steps.append(f"{name} j{len(steps)} {f'j{len(steps) - 1}' if place else 'none'} m{machine}")
        return write_serial_plan(steps, machines, folder)

    return write


PLANS: dict[str, Writer] = {
    "power limit": in_turn("draw"),
    "power limit, over all": in_turn("hold"),
    "buffer": in_turn("fill", "fill", "drain", "drain"),
    "writers and readers": in_turn("light", "read"),
    "job shop": job_shop("machine"),
    "job shop with power": job_shop("powered"),
    **{name: SHAPES[name] for name in ("fleet", "readers")},
}


def measure_search(files: list[str], args: argparse.Namespace) -> tuple[float, int]:
    """The time as a multiple of the limit, and the peak in bytes."""
    [cost] = costs_of([str(args.leeway), "partialize", *files, "--reorder", "--json", "--threads", str(args.threads),
                       "--time-limit", str(args.time_limit)], runs=1)
    result = json.loads(cost.output)
    if result["makespan"] > result["greedy_makespan"]:
        sys.exit("the result is worse than the greedy one")
    return result["search_seconds"] / args.time_limit, cost.peak_bytes


def measure_repair(files: list[str], args: argparse.Namespace) -> float:
    """An action that is late by between one and two thresholds prompts one search."""
    lines = Path(files[2]).read_text().splitlines()
    step = next(line[line.index("("):line.index(")") + 1] for line in lines if "(" in line and line[0] != ";")
    simulate = [str(args.leeway), "simulate", *files, "--late", f"{step}=15"]
    plain, repaired = costs_of(simulate, [*simulate, "--repair", "--repair-threshold", "10", "--repair-budget",
                                          str(args.repair_budget)], runs=1)
    return max(repaired.seconds - plain.seconds, 0) / float(args.repair_budget)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--actions", type=int, nargs=2, default=[1000, 10_000], metavar="N", help="the two sizes")
    parser.add_argument("--time-limit", type=float, default=1, metavar="S", help="of a search before the run")
    parser.add_argument("--repair-budget", type=float, default=0.5, metavar="S", help="of a search during the run")
    parser.add_argument("--threads", type=int, default=2, help="of a search before the run")
    parser.add_argument("--only", nargs="+", choices=PLANS, default=list(PLANS), metavar="SHAPE", help="some shapes")
    add_program_argument(parser)
    args = parser.parse_args()

    small, large = args.actions
    print(f"{'':22}{'search':>16}{'repair':>16}{'MB':>16}{'memory':>8}\n{'':22}" + f"{small:8}{large:8}" * 3)
    holds = True
    for name in args.only:
        searches, peaks, repairs = [], [], []
        for actions in args.actions:
            with tempfile.TemporaryDirectory() as folder:
                files = PLANS[name](actions, Path(folder))
                share, peak = measure_search(files, args)
                searches.append(share)
                peaks.append(peak)
                repairs.append(measure_repair(files, args))
        growth = peaks[1] / peaks[0]
        holds = holds and max(searches + repairs) <= 2 and growth <= large / small
        print(f"{name:22}" + "".join(f"{share:8.2f}" for share in searches + repairs)
              + "".join(f"{peak / 1e6:8.0f}" for peak in peaks) + f"{growth:8.1f}", flush=True)
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
