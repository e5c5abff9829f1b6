#!/usr/bin/env python3
# mypy: disable-error-code="import-untyped"
"""Measures the Python package against unified-planning and against the program. Exits with 1 if a target is missed.

Run it with the package and unified-planning on the path:

    PYTHONPATH=build/python build/venv/bin/python bench/python_package.py
"""

from __future__ import annotations

import argparse
import gc
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from unified_planning.io import PDDLReader
from unified_planning.plans import PlanKind

import leeway
import leeway.up
from costs import costs_of
from fleet_plan import write_fleet
from program import FLEET_DOMAIN, add_program_argument
from targets import Row

Result = TypeVar("Result")


def _time(work: Callable[[], Result], runs: int = 1) -> tuple[float, Result]:
    """Returns the median CPU time of all threads, and the last result."""
    seconds = []
    for _ in range(runs):
        gc.collect()
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return statistics.median(seconds), result


def networks(files: list[Path]) -> Iterator[Row]:
    domain_text, problem_text, plan_text = (each.read_text() for each in files)
    reader = PDDLReader()
    problem = reader.parse_problem_string(domain_text, problem_text)
    plan = reader.parse_plan_string(problem, plan_text)

    def through_converter() -> object:
        converter = leeway.up.Converter(problem)
        return converter.to_stn(converter.to_leeway(plan))

    objects, _ = _time(through_converter, runs=7)
    text, _ = _time(lambda: leeway.Plan.from_text(domain_text, problem_text, plan_text).network(), runs=7)
    theirs, _ = _time(lambda: plan.convert_to(PlanKind.STN_PLAN, problem))
    for what, ours, target in ("PDDL text to a Network", text, 0.01), ("its objects to its STNPlan", objects, None):
        yield Row(f"{len(plan.timed_actions):,} actions, {what} / convert_to", f"{ours:.3f} / {theirs:.1f} s",
                  ours / theirs, target)


def studies(program: Path, files: list[Path]) -> Iterator[Row]:
    command = [str(program), "simulate", *map(str, files), "--runs", "1000", "--delay", "0.8:1.5", "--threads", "1",
               "--json"]
    pairs = []
    for _ in range(5):  # The two take turns, since a machine's speed drifts.
        seconds, study = _time(lambda: leeway.Plan(*files).study(1000, delay=(0.8, 1.5), threads=1))
        [cost] = costs_of(command, runs=1)
        if json.loads(cost.output)["policies"] != study.summary["policies"]:
            raise SystemExit("the package and the program have not made the same study")
        pairs.append((seconds, cost.seconds))
    ours, theirs = map(statistics.median, zip(*pairs))
    yield Row("a study of 1,000 runs / the program's", f"{ours:.2f} / {theirs:.2f} s", ours / theirs, 1.1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add_program_argument(parser)
    parser.add_argument("--only", nargs="+", choices=["networks", "studies"], default=["networks", "studies"])
    args = parser.parse_args()

    print(f"{'what':62} {'measured':>20} {'ratio':>7} {'target':>7}")
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        files = [FLEET_DOMAIN, *write_fleet(1000, Path(folder))]
        for part in args.only:
            for row in networks(files) if part == "networks" else studies(args.leeway, files):
                print(f"{row.what:62} {row.figures:>20} {row.ratio:>7.3g} {row.target or '':>7}"
                      f"{'' if row.holds else '  missed'}", flush=True)
                missed += not row.holds
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
