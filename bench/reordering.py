#!/usr/bin/env python3
"""Measures --reorder on robots' paths and on job shops, and the memory of a large fleet's paths.

--paths has the situations of Improved GSES (DiligentPanda/STPG) with a manifest.tsv, whose columns are paths,
situation, cost, optimum and peer_cpu_seconds. A situation has each robot's progress as `states`, and its `delay_steps`.
If the variable LEEWAY_STPG names the peer's program `simulate`, it runs beside Leeway for up to 16 s a situation, and
its costs are checked against the manifest. Otherwise the manifest's costs and times stand for it.
--job-shops has a manifest.tsv with the columns file and optimum. For CP-SAT beside them, 'pip install ortools'.
"""

from __future__ import annotations

import argparse
import csv
import importlib
import importlib.util
import json
import math
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from statistics import mean, median

import stpg
from costs import costs_of
from program import add_program_argument, ask

SHOP_LIMITS = (0.1, 1.0, 10.0)


def rows_of(folder: Path) -> list[dict[str, str]]:
    with (folder / "manifest.tsv").open(newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def write_situation(paths: Path, situation: Path, scratch: Path) -> None:
    """Writes `paths`, where each robot waits at first in the cell that it has reached, and `config` with the delays."""
    given = json.loads(situation.read_text())
    robots = [re.findall(r"\(\d+,\d+\)", line) for line in paths.read_text().splitlines() if line.strip()]
    lines, actions = [], {}
    for number, (cells, state, delay) in enumerate(zip(robots, given["states"], given["delay_steps"])):
        arrivals = [time for time in range(len(cells)) if time == 0 or cells[time] != cells[time - 1]][state:]
        lines.append(f"Agent {number}: " + "->".join([cells[arrivals[0]]] * arrivals[0] + cells[arrivals[0]:]))
        if delay and len(arrivals) > 1:
            places = " ".join("c" + cells[time][1:-1].replace(",", "_") for time in arrivals[:2])
            actions[f"(move a{number} {places})#1"] = {"release": delay}
    (scratch / "paths").write_text("\n".join(lines))
    (scratch / "config").write_text(json.dumps({"actions": actions}))


def sum_of_arrivals(plan: str) -> int:
    """Rounding down leaves out the gaps between moves."""
    last_starts = {robot: float(start) for start, robot in re.findall(r"(?m)^([\d.]+): \(move (\S+)", plan)}
    return sum(math.floor(start) + 1 for start in last_starts.values())


def peer_solution(program: str | None, folder: Path, row: dict[str, str], scratch: Path) -> stpg.Solution | None:
    """Runs the peer if there is a program, and otherwise takes the manifest's record."""
    if program:
        return stpg.solve(program, folder / row["paths"], folder / row["situation"], scratch)
    return None if row["optimum"] == "-" else stpg.Solution(int(row["optimum"]), float(row["peer_cpu_seconds"]))


def compare_paths(leeway: str, peer_program: str | None, folder: Path, seconds: float, scratch: Path) -> None:
    print(f"{'situation':48} {'before':>7} {'optimum':>7} {'Leeway':>7} {'proved in':>9} {'peer CPU':>9} "
          f"{'its search':>10}")
    gained = possible = 0
    beyond, of_cpu, of_search, differences = [], [], [], []
    for row in rows_of(folder):
        write_situation(folder / row["paths"], folder / row["situation"], scratch)
        log = subprocess.run([leeway, "simulate", "paths", "--config", "config", "--plan-out", "plan", "--reorder",
                              "--optimize", "completion", "--threads", "1", "--time-limit", str(seconds)],
                             cwd=scratch, check=True, capture_output=True, text=True).stderr
        before, after = int(row["cost"]), sum_of_arrivals((scratch / "plan").read_text())
        proof = re.search(r"optimised for ([\d.]+) s: .* which is optimal", log)
        peer = peer_solution(peer_program, folder, row, scratch)
        optimum, cpu = (str(peer.cost), f"{peer.cpu_seconds:.2f}") if peer else ("-", "-")
        search = f"{peer.search_seconds:.3f}" if peer and peer.search_seconds else "-"
        print(f"{row['situation']:48} {before:7} {optimum:>7} {after:7} {proof[1] if proof else '-':>9} {cpu:>9} "
              f"{search:>10}", flush=True)
        if optimum != row["optimum"]:
            differences.append(f"{row['situation']}: the peer gives {optimum}, and the manifest has {row['optimum']}")
        if not peer:
            beyond.append(1 - after / before)
            continue
        gained, possible = gained + before - after, possible + before - peer.cost
        if proof:
            of_cpu.append(float(proof[1]) / peer.cpu_seconds)
        if proof and peer.search_seconds:
            of_search.append(float(proof[1]) / peer.search_seconds)
    print(f"{gained / max(possible, 1):.1%} of the optimal gain, and {mean(beyond or [0]):.1%} of the cost where the "
          f"peer gave up.\n{len(of_cpu)} of the peer's optima proved, in a median {median(of_cpu or [0]):.2f} of its "
          + (f"CPU time and {median(of_search or [0]):.2f} of its search time." if peer_program
             else "recorded CPU time."))
    if peer_program:
        print("\n".join(differences) or "The peer's costs agree with the manifest.")
    print()


def cp_sat_makespan(shop: Path, seconds: float) -> float:
    """Uses the textbook model. Building it does not count for the time."""
    cp_model = importlib.import_module("ortools.sat.python.cp_model")
    lines = [line.split() for line in shop.read_text().splitlines() if line.strip()[:1].isdigit()]
    jobs = [list(zip(map(int, line[::2]), map(int, line[1::2]))) for line in lines[1:]]
    horizon = sum(duration for job in jobs for _, duration in job)
    model = cp_model.CpModel()
    makespan = model.new_int_var(0, horizon, "")
    uses: dict[int, list[object]] = {}
    for job in jobs:
        ready = 0
        for machine, duration in job:
            start = model.new_int_var(0, horizon, "")
            model.add(start >= ready)
            uses.setdefault(machine, []).append(model.new_fixed_size_interval_var(start, duration, ""))
            ready = start + duration
        model.add(makespan >= ready)
    for intervals in uses.values():
        model.add_no_overlap(intervals)
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = os.cpu_count()
    is_solved = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return float(solver.objective_value) if is_solved else math.inf


def compare_shops(leeway: str, folder: Path) -> None:
    has_peer = importlib.util.find_spec("ortools") is not None
    print(f"{'job shop':10} {'optimum':>7}" + "".join(f"{f'{limit:g} s: Leeway':>16} CP-SAT" for limit in SHOP_LIMITS))
    for row in rows_of(folder):
        line = f"{row['file']:10} {row['optimum']:>7}"
        for limit in SHOP_LIMITS:
            answer = ask(Path(leeway), "partialize", folder / row["file"], "--reorder", "--time-limit", limit)
            peer = f"{cp_sat_makespan(folder / row['file'], limit):g}" if has_peer else "-"
            line += f"{math.floor(answer['makespan']):16} {peer:>6}"
        print(line, flush=True)


def measure_memory(leeway: str, scratch: Path) -> None:
    """Half of the robots drive east and half south, ten to a lane, at times at which they never meet."""
    commands = []
    for count in (100, 1000):
        lines = []
        for number in range(count):
            lane, place = divmod(number // 2, 10)
            along = [step - 4 * place - 2 * (number % 2) - 1 for step in range(201)]
            cells = [(4 * lane, at) if number % 2 else (at, 4 * lane) for at in along]
            lines.append(f"Agent {number}: " + "->".join(f"({row},{column})" for row, column in cells))
        (scratch / f"fleet{count}").write_text("\n".join(lines))
        commands.append([leeway, "simulate", str(scratch / f"fleet{count}"), "--reorder", "--optimize", "completion",
                         "--time-limit", "2", "--threads", "1", "--breakdowns", "0.001:15"])
    small, large = costs_of(*commands, runs=1)
    print(f"100 and 1,000 robots with 200 moves each: {small.peak_bytes >> 20} and {large.peak_bytes >> 20} MiB, "
          f"ratio {large.peak_bytes / small.peak_bytes:.1f}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--paths", type=Path, metavar="FOLDER")
    parser.add_argument("--job-shops", type=Path, metavar="FOLDER")
    parser.add_argument("--time-limit", type=float, default=0.5, metavar="S",
                        help="for each situation, on one thread (default: %(default)s)")
    add_program_argument(parser)
    args = parser.parse_args()
    leeway = str(args.leeway)
    peer_program = os.environ.get("LEEWAY_STPG")
    if peer_program and not shutil.which(peer_program):
        parser.error(f"LEEWAY_STPG: no program at {peer_program}")
    with tempfile.TemporaryDirectory() as scratch:
        measure_memory(leeway, Path(scratch))  # First, since a child's peak counts what this process has loaded.
        if args.paths:
            compare_paths(leeway, peer_program, args.paths, args.time_limit, Path(scratch))
        if args.job_shops:
            compare_shops(leeway, args.job_shops)


if __name__ == "__main__":
    main()
