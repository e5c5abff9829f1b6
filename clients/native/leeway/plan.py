"""Plans, with only the orderings that matter."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from . import _core
from ._calls import Report, arguments, interruptible, to_report, with_settings
from .errors import InputError, InvalidPlan
from .network import Network
from .results import Run, Study, TemporaryFolder
from .values import Columns, File, PathLike, Text, to_json, to_path, to_source

# These act once, when a plan is made. A search's result is the plan, so a later call must not search again.
_OF_SEARCH = {"optimize": None, "reorder": None}


@dataclass(frozen=True)
class Action:
    """A step of a plan, at its earliest start under the settings. `number` counts from 1."""

    number: int
    name: str
    args: tuple[str, ...]
    start: float
    duration: float

    def __str__(self) -> str:
        return f"({' '.join((self.name, *self.args))})"

    def __repr__(self) -> str:
        return f"<Action {self.number}: {self} at {self.start:.15g} for {self.duration:.15g}>"


@dataclass(frozen=True)
class Event:
    """One side of an ordering. A "start" or an "end" has an `action`, and a "timed" literal has a `time`.

    An "inner" point lies inside an action, and a "helper" stands between many events before it and many after it.
    """

    kind: str
    number: int
    action: Action | None = None
    time: float | None = None

    def __repr__(self) -> str:
        if self.time is not None:
            return f"time {self.time:.15g}"
        return f"{self.kind} of {self.action}" if self.action else f"{self.kind} {self.number}"


@dataclass(frozen=True)
class Ordering:
    """Says that `after - before >= gap`. `reason` is "causal_link", "threat" or the like, and `on` is the fact."""

    before: Event
    after: Event
    gap: float
    reason: str
    on: str | None

    def __repr__(self) -> str:
        return f"<Ordering: {self.before} before {self.after}, {self.reason}{f' on {self.on}' if self.on else ''}>"


@dataclass(frozen=True)
class Verdict:
    """Whether a plan is valid, and true if so. An invalid one has a `reason`, a `time`, and perhaps a `step`."""

    valid: bool
    makespan: float | None = None
    metric: float | None = None
    reason: str | None = None
    time: float | None = None
    step: str | None = None
    line: int | None = None

    def __bool__(self) -> bool:
        return self.valid

    def __repr__(self) -> str:
        return "<Verdict: " + (f"valid, makespan {self.makespan}>" if self else f"at {self.time}, {self.reason}>")


def check(domain: File, problem: File | None = None, plan: File | None = None, *, strict: bool = False,
          **settings: Any) -> Verdict:
    """Validates a plan, as `leeway check` does."""
    first, second, third = _to_sources(domain, problem, plan)
    fields = to_report(with_settings(settings, lambda how: _core.check_plan(first, second, third, strict, how))).fields
    return Verdict(**{key: fields[key] for key in Verdict.__dataclass_fields__ if key in fields})


class Plan:
    """A plan that is validated, partialized and compiled. It never changes, and threads may share it.

    The arguments are those of the program: a domain, a problem and a plan; no plan, for the planner to find one; or one
    file of paths, a job shop or a task list. With `open=True` it has no steps, and its runs take jobs. The keywords are
    the keys of a configuration, and `config` names such a file.
    """

    def __init__(self, domain: File, problem: File | None = None, plan: File | None = None, **settings: Any) -> None:
        first, second, third = _to_sources(domain, problem, plan)
        if settings.get("config") is not None and not isinstance(settings["config"], Text):
            settings["config"] = os.path.abspath(settings["config"])
        self._compiled = with_settings(settings, lambda how: _core.Plan(first, second, third, how))
        self._settings = {**settings, **_OF_SEARCH}

    @classmethod
    def from_text(cls, domain: str, problem: str | None = None, plan: str | None = None, **settings: Any) -> Plan:
        """Takes the files' contents in place of their paths."""
        return cls(Text(domain, "<domain>"), None if problem is None else Text(problem, "<problem>"),
                   None if plan is None else Text(plan, "<plan>"), **settings)

    @property
    def makespan(self) -> float:
        """When the plan ends under Leeway, if every action takes its planned time."""
        return self._compiled.makespan()

    @property
    def input_makespan(self) -> float:
        return self._compiled.input_makespan()

    @property
    def notices(self) -> list[str]:
        """What was irregular in the input, and the orderings that a run can watch but not enforce."""
        return self._compiled.notices()

    @cached_property
    def actions(self) -> tuple[Action, ...]:
        return tuple(Action(step["id"], step["action"], tuple(step["args"]), *interval)
                     for step, interval in zip(self._ordered["steps"], self._compiled.intervals()))

    @cached_property
    def orderings(self) -> tuple[Ordering, ...]:
        """Those that the plan itself needs. Deadlines and gaps from the settings are only in `network`."""
        times = {each["id"]: float(each["time"]) for each in self._ordered.get("timed_literals", [])}

        def event(side: dict[str, int]) -> Event:
            [(kind, number)] = side.items()
            return Event(kind, number, self.actions[number - 1] if kind in ("start", "end") else None,
                         times[number] if kind == "timed" else None)

        return tuple(Ordering(event(each["before"]), event(each["after"]), float(each["gap"]), each["reason"],
                              each.get("on")) for each in self._ordered["orderings"])

    @property
    def schedule(self) -> Columns:
        """The earliest schedule, as the columns action, start, duration and end."""
        return {"action": list(map(str, self.actions)), "start": [each.start for each in self.actions],
                "duration": [each.duration for each in self.actions],
                "end": [round(each.start + each.duration, 6) for each in self.actions]}

    def network(self) -> Network:
        """Returns the minimal dispatchable network. Its timepoints have names such as "7 start (drive a b)"."""
        return Network._from_json(interruptible(lambda _: self._compiled.network()), "origin")

    def to_pddl(self) -> str:
        """Returns the earliest schedule as a PDDL plan."""
        return interruptible(lambda _: self._compiled.schedule())

    def to_json(self) -> str:
        """Returns the ordered plan, which the program and `Plan` take in place of a plan."""
        return interruptible(lambda _: self._compiled.orderings())

    def with_settings(self, **settings: Any) -> Plan:
        """Returns the same plan with these settings changed."""
        return Plan(*self._texts(), **{**self._settings, **settings})

    def reorder(self, objective: str = "makespan", *, time_limit: float = 10, threads: int | None = None) -> Plan:
        """Returns the best order of the same actions that a search finds in `time_limit` seconds."""
        return self.with_settings(optimize=objective, reorder=True, time_limit=time_limit, threads=threads)

    def simulate(self, *, trace: PathLike | None = None, jobs: PathLike | Iterable[Mapping[str, Any]] | None = None,
                 **settings: Any) -> Run:
        """Runs the plan once in simulated time, with disturbances such as `delay=(0.8, 1.5)`.

        An open plan takes `jobs`: a file as for `leeway simulate --jobs`, or its lines as dictionaries.
        """
        folder = TemporaryFolder()
        if jobs is not None and not isinstance(jobs, (str, os.PathLike)):
            lines = "".join(to_json({"type": "add", **job}) + "\n" for job in jobs)
            jobs = folder.path / "jobs"
            jobs.write_text(lines)
        path = folder.path / "trace" if trace is None else os.path.abspath(trace)
        report = self._simulate(settings, trace=to_path(path),
                                jobs=b"" if jobs is None else os.path.abspath(to_path(jobs)))
        return Run(report, folder.path / path, folder if trace is None else None)

    def study(self, runs: int = 1000, *, policy: str | Sequence[str] = (), **settings: Any) -> Study:
        """Runs the plan many times. The samples are the columns policy, run, seed, success, makespan and reason."""
        policies = [policy] if isinstance(policy, str) else list(policy)
        return Study(self._simulate(settings, runs=str(runs), policies=policies, keeps_samples=True))

    def __len__(self) -> int:
        return self._compiled.action_count()

    def __repr__(self) -> str:
        return f"<Plan: {len(self)} actions, makespan {self.makespan:.15g} ({self.input_makespan:.15g} as given)>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self._texts(), self._settings)

    @cached_property
    def _ordered(self) -> Any:
        return json.loads(self.to_json())

    def _texts(self) -> list[Text]:
        return [Text(source.text, os.fsdecode(source.name)) for source in self._compiled.sources()]

    def _simulate(self, settings: Mapping[str, Any], **fields: object) -> Report:
        if _OF_SEARCH.keys() & settings.keys():
            raise InputError("a simulation keeps the plan's order; call Plan.reorder first, or give repair=True")
        asked = arguments(**fields)
        if isinstance(config := settings.get("config", self._settings.get("config")), (str, os.PathLike)):
            asked.config = to_path(config)  # So that no trace is written over it.
        report = to_report(with_settings({**self._settings, **settings},
                                         lambda how: _core.simulate(self._compiled, asked, how)))
        if "makespan" not in report.fields and "runs" not in report.fields:
            raise InvalidPlan(report.text)
        return report


def _rebuild(texts: list[Text], settings: dict[str, Any]) -> Plan:
    return Plan(*texts, **settings)


def _to_sources(first: File, second: File | None,
                third: File | None) -> tuple[_core.Source, _core.Source | None, _core.Source | None]:
    return to_source(first), None if second is None else to_source(second), None if third is None else to_source(third)
