"""A run that the user's own loop steps."""

from __future__ import annotations

import json
import math
import os
import threading
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Union

from . import _core
from ._calls import interruptible, with_settings
from .errors import InputError
from .plan import Plan
from .results import Run
from .values import TICKS_PER_UNIT, PathLike, Time, Window, to_json, to_path, to_ticks


@dataclass(frozen=True)
class Release:
    """A command to begin an action now. An end after `latest_end` endangers the plan."""

    id: int
    action: str
    args: tuple[str, ...]
    time: float
    duration: float
    latest_end: float | None
    job: str | None = None

    def __str__(self) -> str:
        return f"({' '.join((self.action, *self.args))})"

    def __repr__(self) -> str:
        return f"<Release {self.id}: {self} at {self.time:.15g} for {self.duration:.15g}>"


class Cancel(NamedTuple):
    """A request to stop an attempt. Answer it with `cancelled`, or report how the action has ended."""

    id: int
    reason: str


class RunWarning(NamedTuple):
    kind: str
    message: str
    ids: tuple[int, ...]
    number: int


class Done(NamedTuple):
    outcome: str  # "success", "failed" or "cancelled"
    reason: str


class Job(NamedTuple):
    """A job as it stands, with the protocol's fields."""

    name: str
    state: str
    over: bool
    late: bool
    agent: str
    priority: int
    due: float | None
    added: float
    begun: float | None
    expected_end: float | None
    end: float | None
    reason: str


class RestoredAttempt(NamedTuple):
    """An attempt that a restored trace has released, and not seen end. Its robot may never have got the release."""

    release: Release
    started: bool
    cancelling: bool


@dataclass
class Decisions:
    """What one step has decided. It is false if that is nothing."""

    releases: list[Release] = field(default_factory=list)
    cancels: list[Cancel] = field(default_factory=list)
    warnings: list[RunWarning] = field(default_factory=list)
    withdrawn: list[RunWarning] = field(default_factory=list)  # Earlier warnings that no longer apply.
    rejections: list[str] = field(default_factory=list)  # Why a report, a command or a job was refused.
    revisions: list[str] = field(default_factory=list)  # A new order or plan that is now in force.
    jobs: list[Job] = field(default_factory=list)  # Those that were taken, or have changed.

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def __repr__(self) -> str:
        return f"Decisions({', '.join(f'{name}={items}' for name, items in vars(self).items() if items)})"


@dataclass(frozen=True)
class Snapshot:
    """A run between two steps, for `Dispatcher.from_snapshot` and `forecast`. It can be pickled."""

    _text: str
    _ticks: int
    _ids: tuple[int, ...]
    _last_id: int

    @property
    def time(self) -> float:
        return self._ticks / TICKS_PER_UNIT

    def __repr__(self) -> str:
        return f"<Snapshot at {self.time:.15g}>"


Attempt = Union[Release, Cancel, int]


class Dispatcher:
    """One run of a plan. It has no clock or socket: the same calls give the same decisions.

    Reports and commands are only queued. `step` applies them all, and only then releases. The keywords are settings,
    such as `repair=True`. With `trace`, each step is on disk before it returns.
    """

    def __init__(self, plan: Plan, *, trace: PathLike | None = None, **settings: Any) -> None:
        changed = plan.with_settings(**settings) if settings else plan
        path = b"" if trace is None else os.path.abspath(to_path(trace))
        self._begin(with_settings(changed._settings, lambda how: _core.Dispatcher(changed._compiled, path, how)), trace)

    @classmethod
    def restore(cls, trace: PathLike, *, planner: str | None = None, planner_timeout: float | None = None,
                keep_parts: int | None = None) -> Dispatcher:
        """Goes on with the run in a trace that a Dispatcher has written. See `restored_attempts`."""
        path = os.path.abspath(to_path(trace))
        settings = {"planner": planner, "planner_timeout": planner_timeout, "keep_parts": keep_parts}
        return cls.__new__(cls)._begin(with_settings(settings, lambda how: _core.Dispatcher.restore(path, how)), trace)

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, *, planner: str | None = None,
                      planner_timeout: float | None = None) -> Dispatcher:
        """Returns a run of its own that goes on from the snapshot, with the same ids and no trace."""
        def branch(how: _core.Settings) -> _core.Dispatcher:
            return _core.Dispatcher.branch(snapshot._text, snapshot._ticks, list(snapshot._ids), snapshot._last_id, how)

        return cls.__new__(cls)._begin(with_settings({"planner": planner, "planner_timeout": planner_timeout}, branch))

    def _begin(self, run: _core.Dispatcher, trace: PathLike | None = None) -> Dispatcher:
        self._open_run: _core.Dispatcher | None = run
        self.trace = None if trace is None else Path(trace).absolute()
        self._stepping = threading.RLock()
        self._searching = threading.Lock()  # A search that Ctrl-C has stopped holds it until it has ended.
        self._search: _core.Search | None = None
        self._decisions = Decisions()
        return self

    @property
    def _run(self) -> _core.Dispatcher:
        if self._open_run is None:
            raise InputError("the dispatcher is closed")
        return self._open_run

    def step(self, now: Time) -> Decisions:
        """Advances the run to `now`; the first call begins it. An earlier time than the last counts as that.

        It waits for any search that is due, such as that for a job's plan. After Ctrl-C there, the next call has what
        this one had decided.
        """
        ticks = to_ticks(now)
        with self._stepping:
            self._take_step(ticks)
            while search := self._search:
                interruptible(partial(self._run_search, search))
                self._search = None
                self._run.searched(search)
                self._take_step(ticks)
            decisions, self._decisions = self._decisions, Decisions()
            return decisions

    def _run_search(self, search: _core.Search, stop: _core.Stop) -> None:
        with self._searching:
            if not stop.is_requested():
                search.run(stop)

    def _take_step(self, ticks: int) -> None:
        releases, jobs_of, cancels, warnings, withdrawn, rejections, revisions, jobs, search = self._run.step(ticks)
        made = self._decisions
        made.releases += [Release(*fields, job or None) for fields, job in zip(releases, jobs_of)]
        made.cancels += map(Cancel._make, cancels)
        made.warnings += map(RunWarning._make, warnings)
        made.withdrawn += map(RunWarning._make, withdrawn)
        made.rejections += rejections
        made.revisions += revisions
        made.jobs += map(_read_job, jobs)
        self._search = search or self._search

    @property
    def time(self) -> float:
        """That of the last step, or of a restored trace's last record. Your clock must go on from there."""
        return self._run.time()

    @property
    def next_wake(self) -> float:
        """When `step` must be called even if nothing is reported; infinite if never."""
        wake = self.time if self._search or self._decisions else self._run.next_wake()
        return math.inf if wake is None else wake

    @property
    def done(self) -> Done | None:
        done = self._run.done()
        return None if done is None else Done(*done)

    @property
    def obstacle(self) -> str | None:
        """Why the run cannot go on without a reading, a fact or a command, if so."""
        return self._run.obstacle()

    # Reports. A repeat is harmless.

    def started(self, attempt: Attempt) -> None:
        """Actions that must overlap this one wait for this report."""
        self._run.started(_id_of(attempt))

    def progress(self, attempt: Attempt, remaining: Time) -> None:
        self._run.progress(_id_of(attempt), to_ticks(remaining))

    def finished(self, attempt: Attempt) -> None:
        self._run.finished(_id_of(attempt))

    def failed(self, attempt: Attempt, reason: str = "it has failed") -> None:
        self._run.failed(_id_of(attempt), _checked(reason))

    def cancelled(self, attempt: Attempt) -> None:
        self._run.cancelled(_id_of(attempt))

    def reading(self, fluent: str, value: float, *, age: Time = 0) -> None:
        """Reports the value of a fluent, such as "(fuel red)", as it was `age` before the next step."""
        self._run.reading(_checked(fluent), float(value), to_ticks(age))

    def fact(self, fact: str, value: bool = True, *, age: Time = 0) -> None:
        if value not in (True, False):
            raise TypeError(f"a fact is True or False, not {value!r}")
        self._run.fact(_checked(fact), bool(value), to_ticks(age))

    # An operator's commands

    def pause(self) -> None:
        self._run.pause()

    def resume(self) -> None:
        self._run.resume()

    def retry(self, attempt: Attempt) -> None:
        self._run.retry(_id_of(attempt))

    def abort(self) -> None:
        """Cancels the running actions. The run ends when they have all answered."""
        self._run.abort()

    def give_up(self) -> None:
        """Fails the run at once, even if actions are running."""
        self._run.give_up()

    # The jobs of an open run. A refusal is among the next step's rejections.

    def add_job(self, name: str, goal: str, *, objects: str = "", init: str = "", plan: str = "",
                due: Time | None = None, priority: int = 0) -> None:
        """Adds a job, whose texts are PDDL. With no `plan`, the planner finds one."""
        self._send("add", job=name, goal=goal, objects=objects, init=init, plan=plan, due=due, priority=priority)

    def drop_job(self, name: str) -> None:
        self._send("drop", job=name)

    def prioritize_job(self, name: str, priority: int) -> None:
        self._send("prioritize", job=name, priority=priority)

    def withdraw(self, agent: str) -> None:
        """The agent finishes the jobs that it has begun, and begins no more."""
        self._send("withdraw", agent=agent)

    def restore_agent(self, agent: str) -> None:
        self._send("restore", agent=agent)

    def end_jobs(self) -> None:
        """No more jobs come, and the run ends with its work."""
        self._send("close")

    def _send(self, kind: str, **fields: object) -> None:
        self._run.take_job_message(to_json({"type": kind, **fields}))

    # Questions, as of the last step

    def jobs(self) -> list[Job]:
        """Returns the last 100 jobs that are over, and then all in hand."""
        return list(map(_read_job, self._run.jobs()))

    def explain(self, action: str) -> str:
        """Says how an action such as "(drive red port hub)" stands, and why it waits."""
        return self._run.explain(_checked(action))

    def windows(self) -> list[tuple[str, Window]]:
        """Returns when each pending action may start, the earliest first."""
        return [(action, Window(earliest, math.inf if latest is None else latest))
                for action, earliest, latest in self._run.windows()]

    def to_pddl(self) -> str:
        """Returns what has been executed, as a PDDL plan. An open run leaves out what it has retired."""
        return self._run.executed_plan()

    def restored_attempts(self) -> list[RestoredAttempt]:
        """Returns the attempts from before `restore` that are still under way. `step` does not release them again."""
        return [RestoredAttempt(Release(*fields), *flags) for fields, *flags in self._run.restored()]

    def may_begin(self, attempt: Attempt) -> bool:
        """Returns whether an attempt that its robot never began is safe to begin now."""
        return self._run.may_begin(_id_of(attempt))

    def snapshot(self) -> Snapshot:
        text, ticks, ids, last_id = self._run.snapshot()
        return Snapshot(text, ticks, tuple(ids), last_id)

    def close(self) -> None:
        """Lets go of the trace, so that `restore` can open it."""
        self._open_run = None

    def __enter__(self) -> Dispatcher:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return Dispatcher.from_snapshot, (self.snapshot(),)

    def __repr__(self) -> str:
        if self._open_run is None:
            return "<Dispatcher: closed>"
        done = self.done
        return f"<Dispatcher at {self.time:.15g}: {done.outcome if done else self.obstacle or 'running'}>"

    def _repr_html_(self) -> str | None:
        return None if self.trace is None else Run.read(self.trace)._repr_html_()


def _id_of(attempt: Attempt) -> int:
    number = attempt.id if isinstance(attempt, (Release, Cancel)) else attempt
    if isinstance(number, bool) or not hasattr(number, "__index__"):
        raise TypeError(f"expected a Release or its id, not {attempt!r}")
    if abs(number) >= 1 << 63:
        raise InputError(f"no action was released with id {number}")
    return int(number)


def _checked(text: str) -> str:
    if not isinstance(text, str):
        raise TypeError(f"expected a str, not {text!r}")
    return text.encode(errors="replace").decode()


def _read_job(line: str) -> Job:
    fields = json.loads(line)
    return Job(fields["job"], *(fields[name] for name in Job._fields[1:]))
