"""What a handler gets."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field


class Cancelled(Exception):
    """For a handler to raise once it has stopped short, as it was asked to."""


def checked_reading(fluent: str, value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(f"the reading of {fluent} is {value}")
    return float(value)


@dataclass(frozen=True)
class Action:
    """One attempt at a step of the plan. Names are in lower case, and times in plan units."""

    id: int
    name: str
    args: tuple[str, ...]
    duration: float
    latest_end: float | None
    seconds: float  # The duration, at the run's speed.
    progress: Callable[[float], None] = field(repr=False)  # Says how much longer it should take.
    stop: threading.Event = field(default_factory=threading.Event, repr=False)  # Set by a cancel, and at the end.
    final_readings: dict[str, float] = field(default_factory=dict, repr=False, compare=False)
    job: str | None = None  # In an open run, the name of the job that it is part of, as that was given.

    def final_reading(self, fluent: str, value: float) -> None:
        """For a level that was measured once the work was over. It is sent right behind the action's end."""
        self.final_readings[fluent] = checked_reading(fluent, value)

    def sleep(self, seconds: float) -> None:
        """Raises Cancelled as soon as the action is to stop."""
        if self.stop.wait(seconds):
            raise Cancelled
