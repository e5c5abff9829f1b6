#!/usr/bin/env python3
"""Wall time of 1,000 runs of 1,000-action plans. Exits with 1 if that takes 5 s, or depends on the threads."""

from __future__ import annotations

import argparse
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from fleet_plan import write_fleet
from program import FLEET_DOMAIN, add_program_argument, ask

RUNS, ACTIONS, BUDGET_SECONDS = 1000, 1000, 5.0


def timed(leeway: Path, *words: object) -> tuple[float, dict[str, Any]]:
    began = time.perf_counter()
    result = ask(leeway, *words, "--runs", RUNS)
    return time.perf_counter() - began, result


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_program_argument(parser)
    leeway = parser.parse_args().leeway
    holds = True
    print(f"{'study':28} {'actions':>8} {'wall s':>7} {'of budget':>10} {'one thread':>11} {'speed-up':>9}")
    with tempfile.TemporaryDirectory() as folder:
        files = write_fleet(ACTIONS, Path(folder))
        studies: dict[str, list[object]] = {
            "simulate, with delays": ["simulate", FLEET_DOMAIN, *files, "--delay", "0.5:3"],
            "fleet, with its own world": ["fleet", "--trucks", 20, "--packages", 118],
        }
        for name, words in studies.items():
            seconds, result = timed(leeway, *words)
            alone, same = timed(leeway, *words, "--threads", 1)
            print(f"{name:28} {result['actions']:8,} {seconds:7.2f} {seconds / BUDGET_SECONDS:10.0%} {alone:11.2f}"
                  f" {alone / seconds:9.1f}", flush=True)
            holds = holds and seconds < BUDGET_SECONDS and result == same and result["actions"] >= ACTIONS
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main())
