"""The exceptions. A failed run, or a network with a conflict, is a result and not an exception."""

from __future__ import annotations

import re

_POSITION = re.compile(r"(.+?):(\d+)(?::(\d+))?: ")
# A keyword reaches the core as a one-line configuration of this name. Its positions would mean nothing to the user.
_KEYWORD = re.compile(r"<keyword (\w*)>(?::\d+)*")
_FLAG = re.compile(r"'leeway [^']*'|(?<![\w-])--([a-z][a-z-]*)")  # A command that is quoted keeps its flags.


class LeewayError(Exception):
    """The base of all of Leeway's exceptions."""


class InputError(LeewayError, ValueError):
    """A file, a text or an argument is at fault. `file`, `line` and `column` say where, or are None."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        found = _POSITION.match(message)
        self.file: str | None = found[1] if found else None
        self.line: int | None = int(found[2]) if found else None
        self.column: int | None = int(found[3]) if found and found[3] else None


class InvalidPlan(InputError):
    """The texts are well formed, but the plan is invalid or cannot meet its settings."""


class NoPlan(LeewayError):
    """The planner has found no plan. `cause` is as in `leeway plan --json`, or empty for another planner."""

    def __init__(self, message: str, cause: str = "") -> None:
        super().__init__(message)
        self.cause = cause


class EnvironmentFault(LeewayError, OSError):
    """The machine is at fault, as with a full disk or a trace that is in use."""


def _to_keyword(flag: re.Match[str]) -> str:
    return flag[0] if flag[1] is None else "what_if" if flag[1] == "if" else flag[1].replace("-", "_")


def _from_core(kind: str, message: str, cause: str) -> LeewayError:
    """Returns the exception for one of the core's, with keywords in place of the program's flags."""
    if _KEYWORD.match(message):
        message = message.partition("\n")[0]
    first, separator, rest = _KEYWORD.sub(r"\1", message).partition("\n")
    if not _POSITION.match(first):
        first = _FLAG.sub(_to_keyword, first)
    message = first + separator + rest
    if kind == "NoPlan":
        return NoPlan(message, cause)
    kinds: dict[str, type[LeewayError]] = {"InvalidPlan": InvalidPlan, "EnvironmentFault": EnvironmentFault}
    return kinds.get(kind, InputError)(message)
