"""Temporal networks, with or without uncertain durations."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from . import _core
from ._calls import Report, arguments, interruptible, to_report, with_settings
from .errors import InputError, LeewayError
from .results import Study
from .values import TICKS_PER_UNIT, File, Time, Window, to_source, to_ticks


@dataclass(frozen=True)
class Constraint:
    """Says that `min <= end - start <= max`. The world, and not the executor, chooses a contingent one's duration."""

    start: str
    end: str
    min: float = -math.inf
    max: float = math.inf
    contingent: bool = False
    distribution: str | None = None

    def __repr__(self) -> str:
        low = f"{self.min:.15g} <= " if self.min > -math.inf else ""
        high = f" <= {self.max:.15g}" if self.max < math.inf else ""
        kind = f", {self.distribution or 'contingent'}" if self.contingent else ""
        return f"<Constraint {low}{self.end} - {self.start}{high}{kind}>"


@dataclass(frozen=True)
class Wait:
    """Holds `waiter` until the contingent link from `start` to `end` is over, or has lasted for `delay`."""

    waiter: str
    start: str
    end: str
    delay: float


@dataclass(frozen=True)
class Conflict:
    """Bounds that cannot all hold, each as a constraint with that one bound, and by how much they conflict."""

    verdict: str  # "inconsistent" or "uncontrollable"
    constraints: tuple[Constraint, ...]
    waits: tuple[Wait, ...]
    excess: float
    text: str

    def __repr__(self) -> str:
        return self.text


class ConflictError(LeewayError):
    """A question has no answer, since the network has a conflict."""

    def __init__(self, conflict: Conflict) -> None:
        super().__init__(conflict)
        self.conflict = conflict


class Network:
    """Timepoints, which are names, and bounds on their differences. None comes before `origin`, if that is given."""

    def __init__(self, timepoints: Iterable[str] = (), *, origin: str | None = None) -> None:
        self._origin = origin
        self._names: dict[str, None] = {}
        self._constraints: list[Constraint] = []
        self._waits: list[Wait] = []
        self._windows: dict[str, dict[str, Window]] = {}  # By the timepoint that they count from.
        if isinstance(timepoints, str):
            raise TypeError("timepoints is a list of names, not one name")
        for name in ([] if origin is None else [origin]) + list(timepoints):
            self.add_timepoint(name)

    @classmethod
    def read(cls, file: File) -> Network:
        """Reads Leeway's JSON, HEATlab's JSON or the CSTNU Tool's GraphML."""
        source = to_source(file)
        text, origin, distributions = interruptible(lambda _: _core.convert_network(source))
        network = cls._from_json(text, origin)
        network._constraints = [replace(each, distribution=distributions.get(each.end)) if each.contingent else each
                                for each in network._constraints]
        return network

    @classmethod
    def _from_json(cls, text: str, origin: str | None) -> Network:
        fields = json.loads(text)
        network = cls()
        network._origin = origin
        network._names = dict.fromkeys(fields["timepoints"])
        network._constraints = list(map(_read_constraint, fields["constraints"]))
        network._waits = list(map(_read_wait, fields.get("waits", [])))
        return network

    @property
    def origin(self) -> str | None:
        return self._origin

    @property
    def timepoints(self) -> tuple[str, ...]:
        return tuple(self._names)

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return tuple(self._constraints)

    @property
    def waits(self) -> tuple[Wait, ...]:
        """What an executor must keep beyond the constraints. `minimize` finds them."""
        return tuple(self._waits)

    def add_timepoint(self, name: str) -> None:
        if not isinstance(name, str):
            raise TypeError(f"a timepoint is a str, not {name!r}")
        self._names[name] = None
        self._windows.clear()

    def add(self, start: str, end: str, *, min: Time | None = None, max: Time | None = None, contingent: bool = False,
            distribution: str | None = None) -> Constraint:
        """Adds `min <= end - start <= max`, and any new timepoint. A distribution, such as "normal:9:1", makes it
        contingent."""
        contingent = contingent or distribution is not None
        constraint = Constraint(start, end, _to_bound(min, 0 if contingent else -math.inf), _to_bound(max, math.inf),
                                contingent, distribution)
        if contingent and not 0 <= constraint.min <= constraint.max:
            raise InputError(f"a contingent link needs 0 <= min <= max, unlike {constraint!r}")
        self.add_timepoint(start)
        self.add_timepoint(end)
        self._constraints.append(constraint)
        return constraint

    def remove(self, what: Constraint | str) -> None:
        """Removes a constraint, or a timepoint with all that names it."""
        if isinstance(what, str):
            self._require(what)
            del self._names[what]
            self._origin = None if what == self._origin else self._origin
            self._constraints = [each for each in self._constraints if what not in (each.start, each.end)]
        elif what in self._constraints:
            self._constraints.remove(what)
        else:
            raise InputError(f"the network has no {what!r}")
        links = {(each.start, each.end) for each in self._constraints if each.contingent}
        self._waits = [each for each in self._waits if (each.start, each.end) in links and each.waiter in self._names]
        self._windows.clear()

    def change(self, constraint: Constraint, *, min: Time | None = None, max: Time | None = None) -> Constraint:
        """Gives a constraint new bounds, and returns it. A bound that is not given stays."""
        if constraint not in self._constraints:
            raise InputError(f"the network has no {constraint!r}")
        changed = replace(constraint, min=_to_bound(constraint.min if min is None else min, -math.inf),
                          max=_to_bound(constraint.max if max is None else max, math.inf))
        self._constraints[self._constraints.index(constraint)] = changed
        self._windows.clear()
        return changed

    def conflict(self) -> Conflict | None:
        """Returns None if the network is consistent or, with contingent links, dynamically controllable."""
        source = self._source()
        return _read_conflict(to_report(interruptible(lambda _: _core.check_network(source))))

    def check(self) -> bool:
        return self.conflict() is None

    def minimize(self) -> Network:
        """Returns the minimal dispatchable network that is equivalent to this one. Raises ConflictError."""
        source = self._source()
        report, text = interruptible(lambda _: _core.minimize_network(source))
        if conflict := _read_conflict(to_report(report)):
            raise ConflictError(conflict)
        return Network._from_json(text, self._origin)

    def windows(self, *, after: str | None = None) -> dict[str, Window]:
        """Returns each timepoint's window over all schedules, from the origin or from `after`. Raises ConflictError.

        A contingent link counts as an ordinary constraint here.
        """
        return dict(self._windows_after(after))

    def window(self, timepoint: str, *, after: str | None = None) -> Window:
        self._require(timepoint)
        return self._windows_after(after)[timepoint]

    def study(self, runs: int = 1000, *, seed: int = 1, probabilistic: bool = True,
              threads: int | None = None) -> Study:
        """Draws the contingent durations and dispatches the network. The samples have a column for each timepoint."""
        source = self._source()
        asked = arguments(runs=str(runs), keeps_samples=True)
        settings = {"seed": seed, "probabilistic": probabilistic, "threads": threads}
        return Study(to_report(with_settings(settings, lambda how: _core.simulate_network(source, asked, how))))

    def to_json(self) -> str:
        """Returns the network as the `leeway network` commands read it."""
        def bound(time: float) -> float | None:
            return time if math.isfinite(time) else None

        fields: dict[str, Any] = {
            "timepoints": list(self._names),
            "constraints": [{"from": each.start, "to": each.end, "min": bound(each.min), "max": bound(each.max),
                             **({"contingent": True, "distribution": each.distribution} if each.contingent else {})}
                            for each in self._constraints],
            "waits": [{"waiter": each.waiter, "from": each.start, "to": each.end, "delay": bound(each.delay)}
                      for each in self._waits]}
        return json.dumps(fields if self._origin is None else {**fields, "origin": self._origin})

    def copy(self) -> Network:
        other = Network()
        other._origin, other._names = self._origin, dict(self._names)
        other._constraints, other._waits = list(self._constraints), list(self._waits)
        return other

    __copy__ = copy

    def __repr__(self) -> str:
        links = sum(each.contingent for each in self._constraints)
        return (f"<Network: {len(self._names)} timepoints, {len(self._constraints) - links} constraints"
                + (f", {links} contingent links, {len(self._waits)} waits>" if links else ">"))

    def _source(self) -> _core.Source:
        return _core.Source(b"<keyword network>", self.to_json().encode())

    def _require(self, timepoint: str) -> None:
        if timepoint not in self._names:
            raise InputError(f"the network has no timepoint {timepoint!r}")

    def _windows_after(self, after: str | None) -> dict[str, Window]:
        after = self._origin if after is None else after
        if after is None:
            raise InputError("the network has no origin, so say what the windows count from, as in after='start'")
        self._require(after)
        if after not in self._windows:
            source, names = self._source(), list(self._names)
            origin = names.index(after)
            pairs = interruptible(lambda _: _core.find_windows(source, origin))
            if pairs is None:
                conflict = self.conflict()
                assert conflict is not None
                raise ConflictError(conflict)
            self._windows[after] = {name: Window(*pair) for name, pair in zip(names, pairs)}
        return self._windows[after]


def _to_bound(time: Time | None, absent: float) -> float:
    return absent if time is None or time == absent else to_ticks(time) / TICKS_PER_UNIT


def _or(value: float | None, absent: float) -> float:
    return absent if value is None else float(value)


def _read_constraint(fields: dict[str, Any]) -> Constraint:
    return Constraint(fields["from"], fields["to"], _or(fields.get("min"), -math.inf), _or(fields.get("max"), math.inf),
                      fields.get("contingent", False))


def _read_wait(fields: dict[str, Any]) -> Wait:
    return Wait(fields["waiter"], fields["from"], fields["to"], _or(fields["delay"], math.inf))


def _read_conflict(report: Report) -> Conflict | None:
    parts = report.fields["conflict"]
    if report.fields["verdict"] in ("consistent", "controllable"):
        return None
    return Conflict(report.fields["verdict"], tuple(_read_constraint(each) for each in parts if "waiter" not in each),
                    tuple(_read_wait(each) for each in parts if "waiter" in each),
                    _or(report.fields["excess"], math.inf), report.text)
