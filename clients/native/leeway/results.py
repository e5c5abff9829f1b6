"""One run, and many."""

from __future__ import annotations

import csv
import html
import json
import math
import os
import shutil
import tempfile
import weakref
from functools import cached_property
from pathlib import Path
from typing import Any

from . import _core
from ._calls import Report, arguments, to_report, with_settings
from .errors import InputError
from .values import Columns, PathLike, to_path


class Result:
    """An answer of the program's. It prints as the program does, and `summary` has the fields of its `--json`."""

    def __init__(self, report: Report) -> None:
        self.summary: dict[str, Any] = report.fields
        self._text = report.text

    def __repr__(self) -> str:
        return self._text


class Run(Result):
    """A run that has been simulated or recorded. A notebook shows its chart."""

    def __init__(self, report: Report, trace: Path, folder: TemporaryFolder | None = None) -> None:
        super().__init__(report)
        self.outcome: str = self.summary["outcome"]  # "success", "failed", "cancelled" or "interrupted"
        self.reason: str = self.summary.get("reason", "")
        self.makespan: float = self.summary["makespan"]
        self.success = self.outcome == "success"
        self.trace = trace
        self._folder = folder

    def __reduce__(self) -> tuple[Any, ...]:
        """A temporary trace goes with the run, which may be copied to another process."""
        files = {each.name: each.read_bytes() for each in self._folder.path.iterdir()} if self._folder else None
        return _rebuild_run, (Report(self.summary, self._text, {}), self.trace, files)

    @classmethod
    def read(cls, trace: PathLike) -> Run:
        """Replays a trace, which may be of a run that is not over."""
        asked = arguments(trace=os.path.abspath(to_path(trace)))
        return cls(to_report(with_settings({}, lambda how: _core.replay(asked, how))), Path(trace).absolute())

    @property
    def attempts(self) -> Columns:
        """A row for each attempt: id, action, controller, start, end, duration, planned, outcome and reason."""
        names, *rows = csv.reader(self._exports[0].splitlines(keepends=True))
        columns: Columns = {name: [row[at] for row in rows] for at, name in enumerate(names)}
        for name in "start", "end", "duration", "planned":
            columns[name] = [float(cell) if cell else math.nan for cell in columns[name]]
        for name in "controller", "reason":  # The file guards them against spreadsheets.
            columns[name] = [cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell for cell in columns[name]]
        return {**columns, "id": list(map(int, columns["id"]))}

    def to_pddl(self) -> str:
        """Returns what was executed, as a PDDL plan."""
        return self._exports[1]

    def to_html(self) -> str:
        """Returns the run's page, which works offline."""
        with tempfile.TemporaryDirectory() as folder:
            page = Path(folder, "page.html")
            asked = arguments(trace=to_path(self.trace), out=to_path(page))
            with_settings({}, lambda how: _core.report(asked, how))
            return page.read_text(encoding="utf-8")

    def _repr_html_(self) -> str:
        return _in_frame(self.to_html())

    @cached_property
    def _exports(self) -> tuple[str, str]:
        with tempfile.TemporaryDirectory() as folder:
            table, plan = Path(folder, "attempts.csv"), Path(folder, "plan.txt")
            asked = arguments(trace=to_path(self.trace), csv_out=to_path(table), plan_out=to_path(plan))
            with_settings({}, lambda how: _core.replay(asked, how))
            return table.read_text(encoding="utf-8"), plan.read_text(encoding="utf-8")


class TemporaryFolder:
    """A folder that lasts as long as this object."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="leeway-"))
        weakref.finalize(self, _remove_if_own, self.path, os.getpid())


def _rebuild_run(report: Report, trace: Path, files: dict[str, bytes] | None) -> Run:
    if files is None:
        return Run(report, trace)
    folder = TemporaryFolder()
    for name, content in files.items():
        (folder.path / name).write_bytes(content)
    return Run(report, folder.path / trace.name, folder)


def _remove_if_own(folder: Path, process: int) -> None:
    if os.getpid() == process:  # A forked child must leave its parent's folder.
        shutil.rmtree(folder, ignore_errors=True)


class Study(Result):
    """Many runs. `samples` has a row for each, as columns that pandas and NumPy take as they are."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.success_rate: float = self.summary["success_rate"]  # Of the last policy, if there are several.
        self.samples: Columns = report.samples

    def to_html(self) -> str:
        """Returns the page of a plan's study, which works offline."""
        if "policies" not in self.summary:
            raise InputError("the study of a network has no page")
        return _core.study_page(json.dumps(self.summary))

    def _repr_html_(self) -> str | None:
        return _in_frame(self.to_html()) if "policies" in self.summary else None


def _in_frame(page: str) -> str:
    return (f'<iframe title="Leeway" sandbox="allow-scripts" style="width: 100%; height: 720px; border: 0" '
            f'srcdoc="{html.escape(page)}"></iframe>')
