#!/usr/bin/env python3
"""Compares the built-in planner with Tamer, LPG, Aries, ENHSP and POPF. Exits with 1 if a target is missed.

The first four run through unified-planning, and ENHSP needs Java. POPF runs if popf is on the PATH.

    python3 -m venv build/peers
    build/peers/bin/pip install unified-planning==1.3.0 up-tamer up-lpg up-aries up-enhsp 'setuptools<81'
    VAL=path/to/Validate build/peers/bin/python bench/planners.py --problems FOLDER --site FOLDER

Only valid plans count: VAL judges them, or 'leeway check' if $VAL is not set. A planner's time is wall time, without
Python's start-up and unified-planning's conversions. A peer stops at its first plan, and Leeway improves its own.
A peer is also tried on what it declares unsupported. If it refuses a metric, it gets none. If it refuses undefined
values, it gets large ones. Where unified-planning cannot read a problem, LPG and ENHSP get the original files.
"""

from __future__ import annotations

import argparse
import csv
import json
import math
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from costs import costs_of
from peers import Attempt, attempt_all, installed_peers
from program import Refusal, add_program_argument, ask

# Planners differ in how they round durations and separate events. A plan may be valid at any of these.
TOLERANCES = ("0.001", "0.01", "0.0001")
JOB_TARGET = 0.1
AGE_TARGET = 1.2  # No growth, to within the noise of a measurement.


@dataclass(frozen=True)
class Result:
    attempt: Attempt
    is_solved: bool = False
    makespan: float | None = None  # None if actions take no time, or if Leeway refuses the plan.
    partialized_makespan: float | None = None

    @property
    def is_invalid(self) -> bool:
        return self.attempt.plan is not None and not self.is_solved

    def describe(self) -> str:
        if self.is_solved:
            text = f"{self.attempt.seconds:.3f} s"
            if self.makespan:
                text += f", makespan {self.makespan:.3f}, partialized {self.partialized_makespan:.3f}"
        else:
            text = "invalid plan" if self.is_invalid else self.attempt.failure[:80]
        return text if self.attempt.intake == "taken" else f"({self.attempt.intake}) {text}"


Results = dict[str, Result]  # Of one problem, by planner.


@dataclass(frozen=True)
class Comparison:
    leeway: Path
    val: str | None
    peers: list[str]
    limit_seconds: float
    scratch: Path

    def is_valid(self, files: list[Path], tolerance: str) -> bool:
        if self.val:
            done = subprocess.run([self.val, "-t", tolerance, *map(str, files)], capture_output=True)
            return b"Plan valid" in done.stdout
        try:
            return bool(ask(self.leeway, "check", *files, "--tolerance", tolerance)["valid"])
        except Refusal:
            return False

    def judge(self, domain: Path, problem: Path, attempt: Attempt) -> Result:
        if attempt.plan is None:
            return Result(attempt)
        files = [domain, problem, self.scratch / "judged.plan"]
        files[-1].write_text(attempt.plan)
        tolerance = next((each for each in TOLERANCES if self.is_valid(files, each)), None)
        if tolerance is None or "[" not in attempt.plan or ":durative-action" not in pddl_text(domain).lower():
            return Result(attempt, tolerance is not None)
        try:
            ordered = ask(self.leeway, "partialize", *files, "--tolerance", tolerance)
        except Refusal as refusal:
            ordered = {"reason": str(refusal)}
        if "reason" in ordered:
            print(f"no makespan for a valid plan of {problem}: {ordered['reason']}", file=sys.stderr)
            return Result(attempt, True)
        return Result(attempt, True, ordered["input_makespan"], ordered["makespan"])

    def run(self, title: str, domain: Path, problem: Path) -> Results:
        attempts = attempt_all(self.leeway, self.peers, domain, problem, self.limit_seconds)
        results = {name: self.judge(domain, problem, attempt) for name, attempt in attempts.items()}
        print(title, *(f"  {name:7} {result.describe()}" for name, result in results.items()), sep="\n", flush=True)
        return results


def pddl_text(path: Path) -> str:
    return re.sub(r";.*", "", path.read_text(errors="replace"))


def read_manifest(folder: Path) -> list[tuple[Path, Path]]:
    """The distinct pairs of a domain and a problem that are known to have a plan."""
    with (folder / "manifest.tsv").open(newline="") as file:
        rows = csv.DictReader(file, delimiter="\t")
        if not {"domain", "problem"} <= set(rows.fieldnames or ()):
            raise SystemExit(f"{file.name} needs the columns domain and problem")
        return sorted({(folder / row["domain"], folder / row["problem"]) for row in rows
                       if row.get("verdict", "valid") in ("valid", "unspaced")})


def mean_ratio(pairs: list[tuple[Result, Result]], figure: Callable[[Result], float | None]) -> str:
    ratios = [a / b for theirs, ours in pairs if (a := figure(theirs)) and (b := figure(ours))]
    return f"{geometric_mean(ratios):.2f}" if ratios else "-"


def print_coverage(name: str, table: list[Results]) -> None:
    results = [row[name] for row in table]
    intakes = [result.attempt.intake for result in results]
    taken = [row for row in table if row[name].attempt.intake == "taken"]
    print(f"{name:7} {sum(each.is_solved for each in results):7} {sum(each.is_invalid for each in results):8}"
          f" {intakes.count('unread'):7} {intakes.count('unsupported'):12} {len(taken):6}"
          f" {sum(row[name].is_solved for row in taken):15} {sum(row['Leeway'].is_solved for row in taken):10}")


def print_quality(name: str, table: list[Results]) -> None:
    pairs = [(row[name], row["Leeway"]) for row in table if row[name].is_solved and row["Leeway"].is_solved]
    seconds = f"{median(theirs.attempt.seconds for theirs, _ in pairs):.3f}" if pairs else "-"
    temporal = sum(bool(theirs.makespan and ours.makespan) for theirs, ours in pairs)
    print(f"{name:7} {len(pairs):7} {seconds:>9} {mean_ratio(pairs, lambda each: each.attempt.seconds):>7}"
          f" {temporal:9} {mean_ratio(pairs, lambda each: each.makespan):>9}"
          f" {mean_ratio(pairs, lambda each: each.partialized_makespan):>12}")


def compare_on_problems(comparison: Comparison, folder: Path, every: int) -> bool:
    """Returns whether Leeway solves more than any peer."""
    table = [comparison.run(os.path.relpath(problem, folder), domain, problem)
             for domain, problem in read_manifest(folder)[::every]]
    names = ["Leeway", *comparison.peers]
    print(f"\nOf {len(table)} problems, in {comparison.limit_seconds:g} s each:")
    print(f"{'':7} {'solved':>7} {'invalid':>8} {'unread':>7} {'unsupported':>12} {'taken':>6}"
          f" {'solved of those':>15} {'by Leeway':>10}")
    for name in names:
        print_coverage(name, table)
    print("\nOn the problems that Leeway solves too. Ratios are geometric means, of the planner's figure to Leeway's:")
    print(f"{'':7} {'solved':>7} {'median s':>9} {'time':>7} {'temporal':>9} {'makespan':>9} {'partialized':>12}")
    for name in names:
        print_quality(name, table)
    ours, *theirs = (sum(row[name].is_solved for row in table) for name in names)
    holds = all(ours > count for count in theirs)
    if theirs:
        print(f"\nsolved, Leeway / the best peer: {ours} / {max(theirs)}, target more{'' if holds else '  missed'}")
    print()
    return holds


def section_span(problem: str, keyword: str) -> tuple[int, int]:
    """Where the contents of a section begin and end."""
    if head := re.search(rf"\(\s*{keyword}\b", problem, re.IGNORECASE):
        depth = 1
        for position in range(head.end(), len(problem)):
            depth += {"(": 1, ")": -1}.get(problem[position], 0)
            if depth == 0:
                return head.end(), position
    raise SystemExit(f"the site's problem has no {keyword}")


def with_job(problem: str, job: dict[str, Any]) -> str:
    objects = job.get("objects", "")
    # A type applies to all untyped names before it, so those must come last.
    additions = {":objects": (objects, "") if "-" in objects.split() else ("", objects),
                 ":init": ("", job.get("init", "")), ":goal": ("(and", f"{job['goal']})")}
    for keyword, (before, after) in additions.items():
        start, end = section_span(problem, keyword)
        problem = f"{problem[:start]} {before} {problem[start:end]} {after}{problem[end:]}"
    return problem


def read_jobs(site: Path) -> list[dict[str, Any]]:
    jobs = [json.loads(line) for line in (site / "jobs.jsonl").read_text().splitlines() if line.strip()]
    if len(jobs) < 10 or any(job.get("type") != "add" or "goal" not in job or "plan" in job for job in jobs):
        raise SystemExit(f"{site / 'jobs.jsonl'} must add ten jobs or more, each with a goal and no plan")
    return jobs


def seconds_per_job(comparison: Comparison, site: Path, jobs: list[dict[str, Any]]) -> float:
    """The CPU time of a whole simulation, dispatch included, for each job."""
    path = comparison.scratch / "jobs.jsonl"
    path.write_text("".join(json.dumps(job) + "\n" for job in jobs))
    command = [comparison.leeway, "simulate", site / "domain.pddl", site / "problem.pddl", "--jobs", path, "--json"]
    cost, = costs_of(list(map(str, command)), runs=3)
    done = json.loads(cost.output)["jobs"]["done"]
    if done != len(jobs):
        raise SystemExit(f"the simulation finished only {done} of {len(jobs)} jobs")
    return cost.seconds / len(jobs)


def print_target(what: str, seconds: float, yardstick_seconds: float, target: float) -> bool:
    ratio = seconds / yardstick_seconds
    print(f"{what}: {seconds * 1000:.2f} / {yardstick_seconds * 1000:.2f} ms, ratio {ratio:.3g}, target {target:g}"
          f"{'' if ratio <= target else '  missed'}")
    return ratio <= target


def compare_on_site(comparison: Comparison, site: Path, jobs: list[dict[str, Any]], samples: int) -> bool:
    """Returns whether both targets hold."""
    problem, table = comparison.scratch / "job.pddl", []
    for job in jobs[::max(1, len(jobs) // samples)][:samples]:
        problem.write_text(with_job(pddl_text(site / "problem.pddl"), job))
        table.append(comparison.run(f"the site with {job['goal']}", site / "domain.pddl", problem))
    print(f"\nThe site with one job, as a whole problem. An unsolved one counts as infinite:\n"
          f"{'':7} {'solved':>7} {'median ms':>10}")
    medians = {}
    for name in ("Leeway", *comparison.peers):
        medians[name] = median(row[name].attempt.seconds if row[name].is_solved else math.inf for row in table)
        print(f"{name:7} {sum(row[name].is_solved for row in table):7} {medians[name] * 1000:10.1f}", flush=True)

    young = seconds_per_job(comparison, site, jobs[:len(jobs) // 10])
    whole = seconds_per_job(comparison, site, jobs)
    print()
    is_steady = print_target(f"a job, in a run of {len(jobs):,} / of {len(jobs) // 10:,}", whole, young, AGE_TARGET)
    quickest = min(comparison.peers, key=medians.__getitem__, default=None)
    if quickest is None or math.isinf(medians[quickest]):
        print("a job, Leeway's run / the quickest peer: not measured, since no peer solved most of the jobs")
        return False
    return print_target(f"a job, Leeway's run / {quickest}", whole, medians[quickest], JOB_TARGET) and is_steady


def folder_with(*names: str) -> Callable[[str], Path]:
    def folder(text: str) -> Path:
        for name in names:
            if not (Path(text) / name).is_file():
                raise argparse.ArgumentTypeError(f"no {name} in {text}")
        return Path(text).resolve()

    return folder


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--problems", type=folder_with("manifest.tsv"), metavar="FOLDER",
                        help="its manifest.tsv has the columns domain and problem, which are paths in the folder; if"
                             " it has a verdict too, only the rows that say valid or unspaced count")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth problem")
    parser.add_argument("--site", type=folder_with("domain.pddl", "problem.pddl", "jobs.jsonl"), metavar="FOLDER",
                        help="has domain.pddl, problem.pddl and jobs.jsonl, as 'simulate --jobs' takes them")
    parser.add_argument("--samples", type=int, default=7, metavar="N",
                        help="the site's jobs that each peer plans (default: %(default)s)")
    parser.add_argument("--time-limit", type=float, default=5, metavar="S",
                        help="for each planner and problem (default: %(default)s)")
    add_program_argument(parser)
    args = parser.parse_args()
    if not args.problems and not args.site:
        parser.error("give --problems, --site or both")
    if min(args.every, args.samples, args.time_limit) <= 0:
        parser.error("--every, --samples and --time-limit must be positive")
    val = os.environ.get("VAL")
    if val and not shutil.which(val):
        parser.error(f"$VAL names no program: {val}")
    jobs = read_jobs(args.site) if args.site else []
    for number in (signal.SIGTERM, signal.SIGHUP):  # Unwinding kills the planner, which these signals do not reach.
        signal.signal(number, lambda received, _: sys.exit(128 + received))

    print(f"Plans are judged by {'VAL' if val else 'leeway check'}.", flush=True)
    holds = True
    with tempfile.TemporaryDirectory() as scratch:
        comparison = Comparison(args.leeway, val, installed_peers(), args.time_limit, Path(scratch))
        if args.problems:
            holds &= compare_on_problems(comparison, args.problems, args.every)
        if args.site:
            holds &= compare_on_site(comparison, args.site, jobs, args.samples)
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main())
