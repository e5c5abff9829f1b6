#!/usr/bin/env python3
"""Times the `network` commands on plan-shaped networks with contingent links, and prints a Markdown table."""

from __future__ import annotations

import argparse
import json
import random
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

Json = dict[str, Any]


def plan_network(actions: int, robots: int, gap: float) -> Json:
    """Each robot's actions in a row, some after another robot's, with timed points and deadlines that just hold.

    One action in ten has a fixed duration, and up to one in ten must end after another robot's action starts.
    """
    rng = random.Random(1)
    constraints: list[Json] = []
    latest = {"origin": 0.0}  # When every duration is at its longest.
    for action in range(actions):
        start, end = f"start{action}", f"end{action}"
        before = [f"end{action - robots}" if action >= robots else "origin"]
        if action > robots and rng.random() < 0.3:
            before.append(f"end{action - rng.randint(1, robots)}")
        constraints += [{"from": point, "to": start, "min": gap} for point in before]
        latest[start] = max(latest[point] for point in before) + gap
        shortest = rng.randint(4, 20)
        longest = shortest if action % 10 == 0 else shortest * 1.5
        duration = {"min": shortest, "max": longest, "contingent": longest > shortest}
        constraints.append({"from": start, "to": end, **duration})
        latest[end] = latest[start] + longest
        if action % 10 == 5 and robots > 1:
            other = f"start{action - 1}"
            if latest[other] + gap < latest[start]:
                constraints.append({"from": other, "to": end, "min": gap})
        if action % 100 == 99:
            deadline = f"deadline{action}"
            latest[deadline] = round(latest[end] + 1, 3)
            constraints.append({"from": "origin", "to": deadline, "min": latest[deadline], "max": latest[deadline]})
            constraints.append({"from": end, "to": deadline, "min": gap})
    return {"timepoints": list(latest), "origin": "origin", "constraints": constraints}


def timed(*command: str | Path) -> tuple[float, Json]:
    began = time.perf_counter()
    done = subprocess.run([*command, "--json"], check=True, capture_output=True)
    return time.perf_counter() - began, json.loads(done.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--leeway", default="build/leeway")
    parser.add_argument("--actions", type=int, nargs="+", default=[1000, 100_000])
    arguments = parser.parse_args()
    print("| actions | robots | gap | `check` | `minimize` | edges in | edges out | waits | minimal |")
    print("| --- " * 9 + "|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "network.json"
        for actions in arguments.actions:
            for robots, gap in (1, 0.001), (50, 0.001), (50, 0):
                path.write_text(json.dumps(plan_network(actions, robots, gap)))
                check, _ = timed(arguments.leeway, "network", "check", path)
                minimize, result = timed(arguments.leeway, "network", "minimize", path)
                print(f"| {actions:,} | {robots} | {gap} | {check:.2f} s | {minimize:.2f} s "
                      f"| {result['input_edges']:,} | {result['edges']:,} | {result['waits']:,} "
                      f"| {'yes' if result['minimal'] else 'no'} |", flush=True)


if __name__ == "__main__":
    main()
