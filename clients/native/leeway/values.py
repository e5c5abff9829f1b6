"""Times, texts and paths, as users give them and as the core takes them."""

from __future__ import annotations

import json
import numbers
import os
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, Union

from . import _core
from .errors import InputError

Time = Union[float, Fraction, Decimal]
PathLike = Union[str, "os.PathLike[str]"]
Columns = dict[str, list[Any]]

TICKS_PER_UNIT = 1_000_000
MAX_TIME = 10**12


@dataclass(frozen=True, repr=False)
class Text:
    """A file's content, for any argument that takes a path. `name` is what errors call it."""

    content: str
    name: str = "<text>"

    def __repr__(self) -> str:
        return f"<Text {self.name!r}: {len(self.content)} characters>"


File = Union[PathLike, Text]


class Window(NamedTuple):
    """The earliest and the latest time of something. No bound is an infinity."""

    earliest: float
    latest: float


def to_ticks(time: Time) -> int:
    if isinstance(time, bool) or not isinstance(time, (numbers.Real, Decimal)):
        raise TypeError(f"a time is a number, not {time!r}")
    if time != time or not -MAX_TIME <= time <= MAX_TIME:
        raise InputError(f"a time must be within {MAX_TIME:.0e} of zero, and {time} is not")
    if isinstance(time, numbers.Integral):
        return int(time) * TICKS_PER_UNIT
    return round(Fraction(time if isinstance(time, (Fraction, Decimal)) else float(time)) * TICKS_PER_UNIT)


def exact(time: Time) -> Fraction:
    """Returns a time as Leeway has it, in whole millionths: `exact(8.001)` is `Fraction(8001, 1000)`."""
    return Fraction(to_ticks(time), TICKS_PER_UNIT)


def time_text(time: Time) -> str:
    ticks = to_ticks(time)
    whole, part = divmod(abs(ticks), TICKS_PER_UNIT)
    return f"{'-' if ticks < 0 else ''}{whole}.{part:06}".rstrip("0").rstrip(".")


def to_path(path: PathLike) -> bytes:
    encoded = os.fsencode(path)
    if not encoded or b"\0" in encoded:
        raise InputError(f"{path!r} is not a path")
    return encoded


def to_source(file: File) -> _core.Source:
    if isinstance(file, Text):
        return _core.Source(file.name.encode(errors="replace"), file.content.encode(errors="replace"))
    if isinstance(file, str) and ("\n" in file or file.lstrip().startswith(("(", "{"))):
        raise InputError("a str is a path; give a file's content as leeway.Text(content)")
    return _core.Source.read(to_path(file))


def to_json(value: object) -> str:
    def plain(other: object) -> object:
        if isinstance(other, numbers.Integral):
            return int(other)
        if isinstance(other, (numbers.Real, Decimal)):
            return float(other)
        if isinstance(other, os.PathLike):
            return os.fspath(other)
        raise TypeError(f"Leeway has no use for {other!r}")

    return json.dumps(value, default=plain, allow_nan=False)
