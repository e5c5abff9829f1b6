"""Running Improved GSES, which is the program `simulate` of DiligentPanda/STPG."""

from __future__ import annotations

import json
import resource
import subprocess
from dataclasses import dataclass
from pathlib import Path

# The settings of its script/run_exps.py for Improved GSES. Those of its simulate.sh leave out some speed-ups.
SETTINGS = ("--time_limit 16 --algo search --branch_order largest_diff --grouping_method all --heuristic wcg_greedy "
            "--early_termination true --incremental true").split()


@dataclass(frozen=True)
class Solution:
    cost: int
    cpu_seconds: float  # Of the whole process, which also reads the files and groups the choices.
    search_seconds: float | None = None  # As the program reports it. A manifest does not have it.


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def solve(program: str, paths: Path, situation: Path, scratch: Path) -> Solution | None:
    """Returns None if the search reaches its time limit. A crash ends the benchmark, since it is no lost contest."""
    statistics = scratch / "stpg.json"
    before = children_cpu_seconds()
    done = subprocess.run([program, "--path_fp", str(paths), "--sit_fp", str(situation), "--stat_ofp", str(statistics),
                           "--new_path_ofp", str(scratch / "stpg.paths"), *SETTINGS],
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    cpu_seconds = children_cpu_seconds() - before
    if done.returncode != 0 or not statistics.exists():
        raise SystemExit(f"{program} failed on {situation}, with status {done.returncode}\n{done.stdout[-500:]}")
    report = json.loads(statistics.read_text())
    statistics.unlink()
    if report["status"] != "Succ":
        return None
    return Solution(round(report["cost"]), cpu_seconds, report["search_time"] / 1e6)
