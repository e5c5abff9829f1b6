#!/usr/bin/env python3
"""Measures each of Leeway's speed targets against its yardstick. Exits with 1 if any is missed or cannot be measured.

It builds the benchmark programs first. The rows that need VAL take its Validate from $VAL.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import socket
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from costs import costs_of, touch_memory
from program import add_program_argument, ask
from shapes import SHAPES, Plan, write_shared_drain

# On a machine where the CSTNU Tool's RUL2021 took the first for 1,000 actions, VAL took the second for 9,900.
RUL2021_SECONDS, VAL_SECONDS = 0.93, 0.37
# This input takes a pass over the plan, once for as many steps as half the plan has.
MAKING_ROOM = "the first ten more steps"


@dataclass(frozen=True)
class Row:
    what: str
    figures: str
    ratio: float | None
    target: float | None  # None for a figure that is only shown.

    @property
    def holds(self) -> bool:
        return self.target is None or (self.ratio is not None and self.ratio <= self.target)


def _write(shape: str, actions: int, folder: Path) -> list[str]:
    return SHAPES[shape](actions, folder)


def _write_busy_robots(pending: int, folder: Path) -> list[str]:
    return Plan(100, [(n // 100, f"work r{n % 100}") for n in range(pending)]).write(folder)


def _add_jobs(port: int, jobs: Sequence[dict[str, str]]) -> None:
    with socket.create_connection(("127.0.0.1", port)) as connection, connection.makefile("rw") as peer:
        print(json.dumps({"type": "hello", "protocol": 1, "name": "orders", "agents": []}), file=peer, flush=True)
        for job in jobs:
            print(json.dumps({"type": "add", **job}), file=peer, flush=True)
            answer = next(message for message in map(json.loads, peer) if message["type"] in ("job", "error"))
            assert answer["type"] == "job", answer


class Bench:
    def __init__(self, leeway: Path, actions: int, folder: Path, writer: ProcessPoolExecutor) -> None:
        self.leeway = str(leeway)
        self.build = leeway.parent
        self.actions = actions
        self.folder = folder
        self.writer = writer  # Another process, because a child's peak memory counts from its parent's size.
        self.val = os.environ.get("VAL")

    def plan(self, shape: str, actions: int) -> list[str]:
        folder = self.folder / str(actions)
        folder.mkdir(exist_ok=True)
        return self.writer.submit(_write, shape, actions, folder).result()

    def network(self, *arguments: str) -> str:
        path = str(self.folder / "network.json")
        ask(Path(self.leeway), "compile", *arguments, "--out", path)
        return path

    def against_val(self) -> Iterator[Row]:
        what, target = "compile, 9,900 actions / VAL validating", 0.12
        if self.val is None:
            yield Row(what, "needs $VAL", None, target)
            return
        files = self.plan("fleet", 9900)
        ours, val = costs_of([self.leeway, "compile", *files], [self.val, "-t", "0.001", *files], runs=15)
        yield Row(what, f"{ours.seconds:.3f} / {val.seconds:.3f} s", ours.seconds / val.seconds, target)

    def growth(self) -> Iterator[Row]:
        for shape in SHAPES:
            small_plan, large_plan = self.plan(shape, self.actions // 10), self.plan(shape, self.actions)
            for verb, *options in (["compile"], ["simulate", "--delay", "0.8:1.5"]):
                [small] = costs_of([self.leeway, verb, *small_plan, *options], runs=3)
                self.writer.submit(touch_memory, 2048 * self.actions).result()  # The larger plan is run only once.
                [large] = costs_of([self.leeway, verb, *large_plan, *options], runs=1)
                yield Row(f"{verb}, {shape}: {self.actions:,} actions / a tenth",
                          f"{large.seconds:.2f} / {small.seconds:.2f} s", large.seconds / small.seconds, 13)
                yield Row("  KiB an action", f"{large.peak_bytes / 1e6:,.0f} MB",
                          large.peak_bytes / self.actions / 1024, 1 if shape == "fleet" else 1.5)

    def latency(self) -> Iterator[Row]:
        samples = 10_000
        files = self.writer.submit(_write_busy_robots, 100_000 + samples, self.folder).result()
        with tempfile.TemporaryDirectory(dir="/dev/shm") as memory:  # A sync costs nothing there.
            times = self._time_releases(files, Path(memory) / "trace", samples, [])
        for quantile, target in ("p50", 1.6), ("p99", 4):
            ours, echo = times["leeway"][quantile], times["echo"][quantile]
            yield Row(f"finished to dispatch, {quantile} / an echo", f"{ours:.0f} / {echo:.0f} us", ours / echo, target)
        with tempfile.TemporaryDirectory(dir=self.build) as disk:
            times = self._time_releases(files, Path(disk) / "trace", samples, [f"{disk}/echo"])
        ours, echo = times["leeway"]["p50"], times["echo"]["p50"]
        yield Row("the same, both synced, p50", f"{ours:.0f} / {echo:.0f} us", ours / echo, 1.2)

    def _time_releases(self, files: list[str], trace: Path, samples: int,
                       more: list[str], robots: int = 100,
                       jobs: Sequence[dict[str, str]] = ()) -> dict[str, dict[str, float]]:
        command = [self.leeway, "run", *files, "--listen", "127.0.0.1:0", "--trace", str(trace), "--heartbeat", "0"]
        # The log goes through `cat`, as it would to a terminal or a journal.
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, bufsize=0) as run:
            assert run.stderr is not None
            port = next(found[1] for line in run.stderr if (found := re.search(rb"listening on \S+:(\d+)", line)))
            with subprocess.Popen(["cat"], stdin=run.stderr, stdout=subprocess.DEVNULL):
                try:
                    if jobs:
                        _add_jobs(int(port), jobs)
                    output = subprocess.check_output(
                        [self.build / "latency_bench", port.decode(), str(robots), str(samples), *more])
                finally:
                    run.terminate()
        times: dict[str, dict[str, float]] = json.loads(output)
        return times

    def inputs(self) -> Iterator[Row]:
        return self._input_costs("monitor_bench")

    def levels(self) -> Iterator[Row]:
        yield from self._input_costs("levels_bench")
        for what, *options in (["on time"], ["with delays", "--delay", "0.8:1.5"]):
            [small], [large] = (
                costs_of([self.leeway, "simulate", *write_shared_drain(actions, self.folder), *options], runs=5)
                for actions in (4000, 40_000))
            yield Row(f"simulate, a shared drain, {what}: 40,000 / 4,000",
                      f"{large.seconds:.2f} / {small.seconds:.2f} s", large.seconds / small.seconds, 15)

    def _input_costs(self, program: str) -> Iterator[Row]:
        for name, (small, large) in json.loads(subprocess.check_output([self.build / program])).items():
            yield Row(f"{name}: 100,000 / 1,000 actions", f"{large:.2f} / {small:.2f} us", large / small,
                      None if name == MAKING_ROOM else 2)

    def jobs(self) -> Iterator[Row]:
        costs = json.loads(subprocess.check_output([self.build / "jobs_bench"]))
        for key, what, target in (("add_median", "taking a job, 2,000 / 200 in hand: median", 2),
                                  ("add_mean", "the same: mean", 2),
                                  ("end", "finished in the executive alone, open / closed", None),
                                  ("retirement", "a retirement, 2,000 / 200 jobs in hand", None)):
            base, measured = costs[key]
            yield Row(what, f"{measured:.1f} / {base:.1f} us", measured / base, target)
        yield from self._open_run_latency()

    def _open_run_latency(self) -> Iterator[Row]:
        robots, job_count, steps, samples = 200, 2000, 6, 4000
        rounds = range(job_count * steps // robots)
        plan = Plan(robots, [(turn, f"work r{robot}") for turn in rounds for robot in range(robots)])
        files = plan.write(self.folder)
        jobs = [{"job": f"j{n}", "goal": "(and)",
                 "plan": "".join(f"{11 * turn}: (work r{n % robots}) [10]\n" for turn in range(steps))}
                for n in range(job_count)]
        with tempfile.TemporaryDirectory(dir="/dev/shm") as memory:
            closed = self._time_releases(files, Path(memory) / "closed", samples, [], robots)
            opened = self._time_releases([*files[:2], "--open"], Path(memory) / "open", samples, [], robots, jobs)
        # Each is taken against the echo beside it, since the machine's speed changes between the two runs.
        ours, base = (times["leeway"]["p50"] / times["echo"]["p50"] for times in (opened, closed))
        yield Row("finished to dispatch, p50, open / closed", f"{ours:.2f} / {base:.2f} echoes", ours / base, 1.2)

    def forecasts(self) -> Iterator[Row]:
        draws = ["--duration", "*=lognormal:1x:0.3x", "--threads", "1"]
        trace = self.folder / "forecast.trace"
        for actions in 200, 2000:
            files = self.plan("fleet", actions)
            ask(Path(self.leeway), "simulate", *files, *draws, "--trace", trace)
            ends = [record["time"] for record in map(json.loads, trace.read_text().splitlines())
                    if record["type"] == "finished"]
            rest, whole = costs_of([self.leeway, "forecast", str(trace), "--until", str(ends[len(ends) // 2]), *draws],
                                   [self.leeway, "simulate", *files, *draws, "--runs", "1000"], runs=3)
            yield Row(f"1,000 runs of {actions:,} actions: the second half / the whole",
                      f"{rest.seconds:.2f} / {whole.seconds:.2f} s", rest.seconds / whole.seconds, 0.6)
        yield from self._forecasts_by_age()
        yield from self._latency_with_forecasts()

    def _forecasts_by_age(self) -> Iterator[Row]:
        """The same five jobs are forecast after more and more that are over. A part of the trace has 2,667 jobs."""
        robots, steps = 5, 6
        domain, problem, _ = Plan(robots, [(0, "work r0")]).write(self.folder)
        commands = []
        ages = 200, 2600, 200 + 5 * 2670
        for age in ages:
            jobs, trace = self.folder / "jobs.jsonl", self.folder / f"age{age}.trace"
            jobs.write_text("".join(
                json.dumps({"time": 100 * (n // robots), "type": "add", "job": f"j{n}", "goal": "(and)",
                            "plan": "".join(f"{11 * turn}: (work r{n % robots}) [10]\n" for turn in range(steps))})
                + "\n" for n in range(age + robots)))
            ask(Path(self.leeway), "simulate", domain, problem, "--jobs", jobs, "--delay", "0.8:1.2", "--trace", trace)
            commands.append([self.leeway, "forecast", str(trace), "--until", str(100 * age // robots + 1), "--threads",
                             "1", "--runs"])
        costs = costs_of(*([*command, runs] for command in commands for runs in ("1", "20001")), runs=5)
        reading = [cost.seconds for cost in costs[::2]]
        running = [(many.seconds - one.seconds) / 20 for one, many in zip(costs[::2], costs[1::2])]
        for at in 1, 2:
            yield Row(f"1,000 runs, after {ages[at]:,} jobs / after {ages[0]}",
                      f"{running[at]:.3f} / {running[0]:.3f} s", running[at] / running[0], 1.3)
            yield Row("  reading the trace first", f"{reading[at]:.2f} / {reading[0]:.2f} s", reading[at] / reading[0],
                      None)

    def _latency_with_forecasts(self) -> Iterator[Row]:
        """The echo is no steady yardstick here: a forecast keeps a core awake, which makes the echo quicker."""
        samples = 6000
        files = self.writer.submit(_write_busy_robots, 1000 + samples, self.folder).result()
        medians: dict[bool, list[tuple[float, float]]] = {False: [], True: []}
        for is_on in [False, True] * 5:
            with tempfile.TemporaryDirectory(dir="/dev/shm") as memory:
                times = self._time_releases(files + ["--forecast"] * is_on, Path(memory) / "trace", samples, [])
            medians[is_on].append((times["leeway"]["p50"], times["echo"]["p50"]))
        for column, what, target in (0, "finished to dispatch", 1.1), (1, "  the echo beside it", None):
            ours, base = (statistics.median(run[column] for run in medians[is_on]) for is_on in (True, False))
            yield Row(f"{what}, p50, with forecasts / without", f"{ours:.0f} / {base:.0f} us", ours / base, target)

    def minimize(self) -> Iterator[Row]:
        network = self.network(*self.plan("fleet", 2500))
        [ours] = costs_of([self.leeway, "network", "minimize", network], runs=9)
        johnson = float(subprocess.check_output([self.build / "johnson_bench", network]))
        yield Row("network minimize, 5,000 timepoints / Boost's Johnson", f"{ours.seconds:.3f} / {johnson:.2f} s",
                  ours.seconds / johnson, 1 / 50)

    def controllability(self) -> Iterator[Row]:
        limit = RUL2021_SECONDS
        if self.val is not None:
            limit *= costs_of([self.val, "-t", "0.001", *self.plan("fleet", 9900)], runs=5)[0].seconds / VAL_SECONDS
        for actions in 500, 1000, 2500:
            files = self.plan("fleet", actions)
            deadline = 1.5 * ask(Path(self.leeway), "compile", *files)["makespan"]
            network = self.network(*files, "--bounds", "0.8:1.5", "--deadline", str(deadline))
            [ours] = costs_of([self.leeway, "network", "check", network, "--json"], runs=5)
            links = json.loads(ours.output)["contingent_links"]
            yield Row(f"network check, {links:,} contingent links / RUL2021 on 1,000",
                      f"{ours.seconds:.3f} / {limit:.2f} s", ours.seconds / limit, 1)


PARTS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    "val": Bench.against_val, "growth": Bench.growth, "latency": Bench.latency, "inputs": Bench.inputs,
    "levels": Bench.levels, "jobs": Bench.jobs, "forecasts": Bench.forecasts,
    "minimize": Bench.minimize, "controllability": Bench.controllability}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_program_argument(parser)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--actions", type=int, default=1_000_000, help="of the larger plans, for growth")
    args = parser.parse_args()
    subprocess.run(["cmake", "--build", args.leeway.parent, "--target", "benches"], check=True, stdout=sys.stderr)

    print(f"{'what':62} {'measured':>20} {'ratio':>7} {'target':>7}")
    missed = 0
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as writer:
        bench = Bench(args.leeway, args.actions, Path(folder), writer)
        for part in args.only:
            for row in PARTS[part](bench):
                ratio = "" if row.ratio is None else f"{row.ratio:.3g}"
                target = "" if row.target is None else f"{row.target:g}"
                print(f"{row.what:62} {row.figures:>20} {ratio:>7} {target:>7}{'' if row.holds else '  missed'}",
                      flush=True)
                missed += not row.holds
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
