"""Why an operator's call has no result. Refused and Unreachable are shared with controllers, in link.py."""

from __future__ import annotations

from .link import Refused


class Rejected(Exception):
    """The dispatcher has refused a request, and nothing has changed. `cause` is the protocol's, such as name_taken."""

    def __init__(self, message: str, cause: str | None = None) -> None:
        super().__init__(message)
        self.cause = cause


# It is no ConnectionError, so that a loop which tries again on those does not repeat the command.
class OutcomeUnknown(Exception):
    """A command was sent and not answered, so it may have been taken. Look at the status before you give it again."""


class RunOver(Exception):
    """The run has ended. The operator's `outcome` says how."""


class DifferentRun(Refused):
    """Another run now answers at the address. Nothing is sent to it; that takes a new operator."""
