"""One request of an operator, from the call to its answer."""

from __future__ import annotations

import enum
import json
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

from .errors import OutcomeUnknown, Rejected
from .events import resolve
from .link import Message
from .news import News
from .results import Job, ServiceRun, from_message, read_job

T = TypeVar("T")

# These may be what ends a run, and `done` then comes in place of their `ok`.
MAY_END_RUN = {"close", "abort", "resume", "cancel", "settle", "drop", "reading", "fact"}
ANSWERS = {"ok", "error", "job", "jobs", "status", "windows", "run", "runs"}
# A shorter wait is not added to the age of news, or a value from right after an end would seem to be from before it.
MIN_AGING_SECONDS = 0.1


class Repeat(enum.Enum):
    """Whether a request is sent again when its answer is lost."""

    QUERY = enum.auto()  # Yes: it changes nothing.
    IDEMPOTENT = enum.auto()  # Yes: a second one changes nothing more, and cannot set a machine going again.
    SINGLE_RUN = enum.auto()  # Not to a service, where a second one might meet the next run.
    NEVER = enum.auto()


class Request(Generic[T]):
    """`read` makes the result of the messages that have come since the request was sent. It may raise Rejected."""

    def __init__(self, message: Message, repeat: Repeat, read: Callable[[list[Message]], T],
                 news: News | None = None) -> None:
        self.message = {key: value.item() if hasattr(value, "dtype") else value  # NumPy's numbers are no JSON.
                        for key, value in message.items() if value is not None}
        json.dumps(self.message, allow_nan=False)  # So that a bad argument raises in the caller's thread.
        self.kind: str = message["type"]
        self.future: Future[T] = Future()
        self.made_at = self.sent_at = time.monotonic()
        self._repeat, self._read, self._news = repeat, read, news
        self._times_sent = 0
        self._answers: list[Message] = []

    @property
    def is_rate_limited(self) -> bool:
        return self.kind == "status" or (self.kind == "jobs" and "job" not in self.message)

    def may_repeat(self, is_service: bool) -> bool:
        return not is_service if self._repeat is Repeat.SINGLE_RUN else self._repeat is not Repeat.NEVER

    def begin(self) -> list[Message]:
        """Returns the lines to send."""
        self._times_sent += 1
        self.sent_at, self._answers = time.monotonic(), []
        if self._repeat is Repeat.QUERY:
            # An older service leaves some queries unconfirmed, so the `ok` of a pong marks the end of the answer.
            return [self.message, {"type": "pong", "confirm": True}]
        waited = self.sent_at - self.made_at
        aged = self._news.aged_by(waited if waited >= MIN_AGING_SECONDS else 0) if self._news else {}
        return [{**self.message, **aged, "confirm": True}]

    def take(self, message: Message) -> bool:
        """Returns whether the answer is now complete."""
        kind = message.get("type")
        if kind in ANSWERS:
            self._answers.append(message)
        return kind == "ok" or (kind == "error" and self._repeat is not Repeat.QUERY)

    def finish(self) -> None:
        try:
            for error in of_type(self._answers, "error"):
                raise Rejected(error["message"], error.get("cause"))
            resolve(self.future, self._read(self._answers))
        except Rejected as rejection:
            # Such a refusal of a repeat does not show that the first copy was refused too.
            if self._times_sent > 1 and rejection.cause in (None, "closed"):
                self.fail(rejection)
            else:
                resolve(self.future, rejection)

    def finish_at_end_of_run(self, error: Exception) -> None:
        """For the request that was on its way when `done` came."""
        if self.kind in MAY_END_RUN and (self.kind != "drop" or jobs_named(self._answers, self.message["job"])):
            self.finish()
        else:
            self._times_sent -= 1  # Its answer would have come before `done`, so this copy was not taken.
            self.fail(error)

    def fail(self, error: Exception) -> None:
        if self._times_sent > 0 and self._repeat is not Repeat.QUERY:
            error = OutcomeUnknown(f"'{self.kind}' got no answer, and may or may not have been taken: {error}")
        resolve(self.future, error)


def of_type(answers: list[Message], *kinds: str) -> list[Message]:
    return [answer for answer in answers if answer["type"] in kinds]


def parts_of(answers: list[Message], kind: str) -> list[Message]:
    """Joins a list that comes in several messages, each of which has it under the name of its type."""
    return [item for answer in of_type(answers, kind) for item in answer[kind]]


def jobs_named(answers: list[Message], name: str) -> list[Message]:
    return [answer for answer in of_type(answers, "job") if answer["job"] == name]


def job_request(kind: str, name: str, repeat: Repeat, **fields: object) -> Request[Job]:
    """A subscriber cannot tell an answer from an event, but the job's last message before the `ok` is the newest."""
    if not isinstance(name, str):
        raise TypeError(f"a job's name is a text, not {name!r}")
    return Request({"type": kind, "job": name, **fields}, repeat,
                   lambda answers: read_job(jobs_named(answers, name)[-1]))


def read_jobs(answers: list[Message]) -> list[Job]:
    return [read_job(each) for each in parts_of(answers, "jobs")]


def read_runs(answers: list[Message]) -> list[ServiceRun]:
    return [from_message(ServiceRun, each) for each in parts_of(answers, "runs")]
