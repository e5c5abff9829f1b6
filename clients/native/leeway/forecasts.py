"""How likely the rest of a run is to be on time."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import Any

from . import _core
from ._calls import Report, arguments, to_report, with_settings
from .dispatcher import Dispatcher, Snapshot
from .errors import InputError
from .results import Result, Run
from .values import Columns, PathLike, Time, time_text, to_path


class Forecast(Result):
    """`targets` has a row for each open deadline and job, the least likely first.

    `samples` has a row for each run and target: what_if, kind, name, run, met and end. Both are columns that pandas and
    NumPy take as they are, with NaN for no value.
    """

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.success_rate: float = self.summary["success_rate"]
        self.samples: Columns = report.samples
        self.targets = _list_targets(self.summary, ())
        changed = self.summary.get("what_if")
        # The same with the what-if, and the differences that it makes.
        self.what_if = None if changed is None else _list_targets(changed, ("on_time_rate_change", "end_change"))


def forecast(run: Run | Dispatcher | Snapshot | PathLike, *, until: Time | None = None,
             what_if: str | Sequence[str] = (), runs: int = 1000, **settings: Any) -> Forecast:
    """Simulates the rest of a run many times, as `leeway forecast` does. A path is that of a trace."""
    asked = arguments(runs=str(runs), keeps_samples=True,
                      what_if=[what_if] if isinstance(what_if, str) else list(what_if))
    if isinstance(run, (Dispatcher, Snapshot)):
        if until is not None:
            raise InputError("until is for a trace; a dispatcher is forecast from its last step")
        saved = run if isinstance(run, Snapshot) else run.snapshot()
        answer = with_settings(settings, lambda how: _core.forecast_snapshot(saved._text, saved._ticks, asked, how))
    else:
        asked.trace = os.path.abspath(to_path(run.trace if isinstance(run, Run) else run))
        asked.until = None if until is None else time_text(until)
        answer = with_settings(settings, lambda how: _core.forecast(asked, how))
    return Forecast(to_report(answer))


def _list_targets(fields: dict[str, Any], more: tuple[str, ...]) -> Columns:
    rows = sorted((*fields["deadlines"], *fields["jobs"]), key=lambda row: float(row["on_time_rate"]))
    columns: Columns = {"kind": ["job" if "job" in row else "deadline" for row in rows],
                        "name": [row.get("job", row.get("deadline")) for row in rows]}
    for key in ("due", "on_time_rate", "end_p5", "end_p50", "end_p95", *more):
        columns[key] = [math.nan if row.get(key) is None else row[key] for row in rows]
    for key, side in ("on_time_low", 0), ("on_time_high", 1):
        columns[key] = [row["on_time_rate_ci"][side] for row in rows]
    return columns
