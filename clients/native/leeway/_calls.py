"""Calls into the core that may take long, and the settings that they take."""

from __future__ import annotations

import json
import logging
import math
import threading
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from . import _core
from .errors import InputError
from .values import Columns, to_json, to_source

Result = TypeVar("Result")

_log = logging.getLogger("leeway")
_log.addHandler(logging.NullHandler())


class Report(NamedTuple):
    """What the program would print with and without `--json`, and any samples."""

    fields: dict[str, Any]
    text: str
    samples: Columns


def to_report(answer: _core.Report) -> Report:
    fields, text, samples = answer
    return Report(json.loads(fields), text.decode(errors="replace").rstrip(), samples)


def interruptible(work: Callable[[_core.Stop], Result]) -> Result:
    """Runs `work` on a thread of its own, since Python takes no signal while the core has its main thread.

    After Ctrl-C the work is asked to stop, and is not waited for.
    """
    stop = _core.Stop()
    results: list[Result] = []
    errors: list[BaseException] = []
    done = threading.Event()

    def run() -> None:
        try:
            results.append(work(stop))
        except BaseException as error:
            errors.append(error)
        done.set()

    try:
        threading.Thread(target=run, name="leeway", daemon=False).start()
        while not done.wait(0.1):  # With no timeout, a signal that another thread has taken would not end the wait.
            if _is_exit_waiting():
                raise SystemExit
    finally:
        stop.request()
        for level, message in _core.take_log():
            _log.log(logging.INFO if level == "info" else logging.WARNING, "%s", message)
    if errors:
        raise errors.pop().with_traceback(None)  # The frames of the other thread would only hide the user's own.
    return results[0]


def _is_exit_waiting() -> bool:
    """Returns whether only the work of daemon threads keeps the interpreter from ending."""
    return all(each.daemon or each.name == "leeway" or not each.is_alive() for each in threading.enumerate())


def with_settings(settings: Mapping[str, Any], work: Callable[[_core.Settings], Result]) -> Result:
    """Runs `work` with the file `config`, if that is among the settings, and the other settings on top of it."""
    sources = [to_source(settings["config"])] if settings.get("config") is not None else []
    for key, value in settings.items():
        value = value.tolist() if hasattr(value, "tolist") else value  # An array of NumPy or pandas.
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"{key}: expected a finite number, not {value}; None leaves a setting out")
        if key in ("delay", "bounds", "breakdowns") and isinstance(value, (tuple, list)):
            value = ":".join(map(to_json, value))
        if key != "config" and value is not None:
            sources.append(_core.Source(f"<keyword {key}>".encode(), to_json({key: value}).encode()))
    return interruptible(lambda stop: work(_core.Settings(sources, stop)))


def arguments(**fields: object) -> _core.Arguments:
    made = _core.Arguments()
    for name, value in fields.items():
        setattr(made, name, value)
    return made
