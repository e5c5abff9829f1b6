"""Running planners, each in a process group of its own, with a clock that counts only the planner's own time."""

from __future__ import annotations

import contextlib
import importlib
import itertools
import multiprocessing
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any
from unittest.mock import patch

# The module and the class of each of unified-planning's engines.
ENGINES = {"Tamer": ("up_tamer.engine", "EngineImpl"), "LPG": ("up_lpg.lpg_planner", "LPGEngine"),
           "Aries": ("up_aries.solver", "Aries"), "ENHSP": ("up_enhsp.enhsp_planner", "ENHSPEngine")}
# For work that no planner is charged for: reading a problem, or converting it or its plan.
CONVERSION_LIMIT_SECONDS = 60
# Leeway improves its plan until its timeout, so that must come before the kill.
LEEWAY_SHARE_OF_LIMIT = 0.95
# Stands for an undefined value. It is large, so that a planner avoids the actions that would use it.
UNDEFINED_VALUE = 10_000
FORK = multiprocessing.get_context("fork")


@dataclass
class Attempt:
    intake: str = "taken"  # Or "unread" by unified-planning, or declared "unsupported" by the engine.
    seconds: float = 0
    plan: str | None = None  # Not yet validated.
    failure: str = "no plan"


class Reporter:
    """The child's end of the pipe. Each message names a field of Attempt, or starts the clock."""

    def __init__(self, pipe: Connection) -> None:
        self.pipe = pipe

    def send(self, field: str, value: object = None) -> None:
        self.pipe.send((field, value))

    def timed(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*args: Any, **options: Any) -> Any:
            self.send("start")
            start = time.perf_counter()
            result = function(*args, **options)
            self.send("seconds", time.perf_counter() - start)
            return result

        return call


Solver = Callable[[Reporter], str | None]


def _first_line(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".strip().splitlines()[0]


def _solve_in_child(solver: Solver, pipe: Connection, folder: str) -> None:
    os.setpgid(0, 0)
    os.chdir(folder)  # Planners leave files behind, here and in the temporary folder.
    os.environ["TMPDIR"] = tempfile.tempdir = folder
    with open(os.devnull, "r+") as nothing:
        for descriptor in range(3):
            os.dup2(nothing.fileno(), descriptor)
    reporter = Reporter(pipe)
    try:
        reporter.send("plan", solver(reporter))
    except Exception as error:  # An engine may fail in any way.
        reporter.send("failure", _first_line(error))


def _supervise(solver: Solver, limit_seconds: float) -> Attempt:
    attempt = Attempt()
    receiver, sender = FORK.Pipe(duplex=False)
    with tempfile.TemporaryDirectory() as folder, receiver:
        child = FORK.Process(target=_solve_in_child, args=(solver, sender, folder))
        child.start()
        assert child.pid is not None
        try:
            os.setpgid(child.pid, child.pid)  # The child does so too, since either may run first.
            sender.close()
            field = ""
            while field not in ("plan", "failure"):
                if not receiver.poll(limit_seconds if field == "start" else CONVERSION_LIMIT_SECONDS):
                    attempt.failure = "out of time" if field == "start" else "the conversion took too long"
                    break
                field, value = receiver.recv()
                if field != "start":
                    setattr(attempt, field, value)
        except EOFError:
            attempt.failure = "crashed"
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)  # Before the join, so that the id cannot have been reused.
            child.join()
    return attempt


def _run(reporter: Reporter, *command: object) -> subprocess.CompletedProcess[str]:
    done: subprocess.CompletedProcess[str] = reporter.timed(subprocess.run)(
        list(map(str, command)), capture_output=True, text=True, errors="replace")
    return done


def _solve_with_leeway(leeway: Path, domain: Path, problem: Path, seconds: float, reporter: Reporter) -> str | None:
    done = _run(reporter, leeway, "plan", domain, problem, "--planner-timeout", f"{seconds:.3f}",
                "--plan-out", "found.plan", "--quiet")
    if done.returncode not in (0, 1):
        raise RuntimeError(done.stderr or f"exit status {done.returncode}")
    return Path("found.plan").read_text() if done.returncode == 0 else None


def _steps_in(output: str) -> str:
    """Leaves out all but the steps, since VAL stops at a stray character, such as LPG's last parenthesis."""
    steps = re.findall(r"^[ \t]*((?:[\d.]+: *)?\(.*?\)(?: *\[[\d.]+\])?)", output, re.MULTILINE)
    return "".join(f"{step}\n" for step in steps)


def _solve_with_popf(domain: Path, problem: Path, reporter: Reporter) -> str | None:
    _, found, rest = _run(reporter, "popf", domain, problem).stdout.rpartition("Solution Found")
    return _steps_in(rest) if found else None


def _adapt(problem: Any, engine: Any) -> None:
    """Removes two common grounds for a refusal. Plans are still judged by the original problem."""
    kind = problem.kind
    refused = kind.features - engine.supported_kind().features
    if refused & {"MAKESPAN", "FINAL_VALUE", "ACTIONS_COST", "PLAN_LENGTH"}:
        problem.clear_quality_metrics()
    if "UNDEFINED_INITIAL_NUMERIC" in refused:
        for fluent in problem.fluents:
            if fluent.type.is_int_type() or fluent.type.is_real_type():
                for objects in itertools.product(*(problem.objects(each.type) for each in fluent.signature)):
                    if fluent(*objects) not in problem.explicit_initial_values:
                        problem.set_initial_value(fluent(*objects), UNDEFINED_VALUE)


def _time_engine(name: str, engine: Any, reporter: Reporter) -> None:
    """Puts the clock around the engine's own work. The patches end with this process."""
    if name == "Tamer":
        tamer = importlib.import_module("pytamer")
        for search in ("tamer_do_ftp_planning", "tamer_do_tsimple_planning"):
            patch.object(tamer, search, reporter.timed(getattr(tamer, search))).start()
    elif name == "Aries":
        os.environ["no_grpc_proxy"] = "127.0.0.1"  # Where its server listens.
        os.environ["ARIES_UP_ASSUME_REALS_ARE_INTS"] = "true"  # PDDL has only reals, and Aries only integers.
        prepare = engine._prepare_solving

        def prepare_timed(*args: Any) -> tuple[Any, Any]:
            server, request = prepare(*args)
            server.planner.planOneShot = reporter.timed(server.planner.planOneShot)
            return server, request

        engine._prepare_solving = prepare_timed
    else:
        def run_in_group(_: Any, command: list[str], **__: Any) -> tuple[bool, tuple[list[str], list[str]], int]:
            done = _run(reporter, *command)
            if name == "LPG" and (plan := Path(command[command.index("-out") + 1])).is_file():
                plan.write_text(plan.read_text().replace("])", "]"))  # Its wrapper cannot read the stray parenthesis.
            return False, ([done.stdout], [done.stderr]), done.returncode

        # The original starts a new session, which would outlive the kill of this group.
        patch("unified_planning.engines.pddl_planner.run_command", run_in_group).start()


def _plan_text(plan: Any) -> str:
    """Keeps the problem's own names, which unified-planning's writer changes."""
    steps = plan.timed_actions if hasattr(plan, "timed_actions") else zip(
        itertools.count(), plan.actions, itertools.repeat(None))
    lines = []
    for start, step, duration in sorted(steps, key=lambda timed: float(timed[0])):
        words = " ".join([step.action.name, *map(str, step.actual_parameters)])
        length = f" [{float(duration):.6f}]" if duration is not None and hasattr(step.action, "duration") else ""
        lines.append(f"{float(start):.6f}: ({words}){length}\n")
    return "".join(lines)


def _engine_class(name: str) -> Any:
    module, attribute = ENGINES[name]
    return getattr(importlib.import_module(module), attribute)


def _solve_with_engine(name: str, problem: Any, reporter: Reporter) -> str | None:
    engine = _engine_class(name)()
    _adapt(problem, engine)
    reporter.send("intake", "taken" if engine.supports(problem.kind) else "unsupported")
    engine.skip_checks = True  # Some engines solve more than they declare.
    _time_engine(name, engine, reporter)
    result = engine.solve(problem)
    if result.plan is None:
        reporter.send("failure", result.status.name.lower().replace("_", " "))
        return None
    return _plan_text(result.plan)


def _solve_from_files(name: str, domain: Path, problem: Path, reporter: Reporter) -> str | None:
    """Gives the original files to an engine that reads PDDL, with the options that unified-planning would use."""
    reporter.send("intake", "unread")
    plan = Path("found.plan")
    _run(reporter, *_engine_class(name)()._get_cmd(str(domain), str(problem), str(plan)))
    return (_steps_in(plan.read_text()) or None) if plan.is_file() else None


@contextlib.contextmanager
def _conversion_limit() -> Iterator[None]:
    def expire(*_: object) -> None:
        raise TimeoutError(f"not read in {CONVERSION_LIMIT_SECONDS} s")

    signal.signal(signal.SIGALRM, expire)
    signal.alarm(CONVERSION_LIMIT_SECONDS)
    try:
        yield
    finally:
        signal.alarm(0)


def installed_peers() -> list[str]:
    """Notes the others on standard error."""
    names = []
    for name in ENGINES:
        try:
            _engine_class(name)
        except ImportError as error:
            print(f"skipped {name}: {error}", file=sys.stderr)
            continue
        if name == "ENHSP" and not shutil.which("java"):
            print("skipped ENHSP: java is not on the PATH", file=sys.stderr)
        else:
            names.append(name)
    if shutil.which("popf"):
        names.append("POPF")
    else:
        print("skipped POPF: popf is not on the PATH", file=sys.stderr)
    return names


def attempt_all(leeway: Path, peers: list[str], domain: Path, problem: Path, seconds: float) -> dict[str, Attempt]:
    """Runs Leeway, and then each peer, one at a time. The paths must be absolute."""
    solvers: dict[str, Solver] = {
        "Leeway": partial(_solve_with_leeway, leeway, domain, problem, seconds * LEEWAY_SHARE_OF_LIMIT),
        "POPF": partial(_solve_with_popf, domain, problem)}
    unread = ""
    if any(name in ENGINES for name in peers):
        try:
            with _conversion_limit():
                reader = importlib.import_module("unified_planning.io").PDDLReader()
                parsed = reader.parse_problem(str(domain), str(problem))
            solvers |= {name: partial(_solve_with_engine, name, parsed) for name in ENGINES}
        except Exception as error:  # The reader has no one type of error.
            unread = _first_line(error)
            solvers |= {name: partial(_solve_from_files, name, domain, problem) for name in ("LPG", "ENHSP")}
    return {name: _supervise(solvers[name], seconds) if name in solvers else Attempt("unread", failure=unread)
            for name in ("Leeway", *peers)}
