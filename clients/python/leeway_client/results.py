"""What an operator's calls and events give. Times are in plan units, and fields are named as in the protocol."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, TypeVar, Union

from .link import Message

T = TypeVar("T")


def from_message(kind: type[T], message: Message, **given: Any) -> T:
    """Fills a dataclass with the message's fields of the same names, unless they are given. Others are ignored."""
    found = {name: message[name] for name in kind.__annotations__ if name in message}
    return kind(**{**found, **given})


@dataclass(frozen=True)
class Job:
    """A job's state is waiting, running, done, failed or dropped. It is final once the job is `over`."""

    name: str
    state: str
    over: bool = field(repr=False)
    agent: str  # Empty while the job has no plan.
    late: bool
    reason: str
    priority: int = field(repr=False)
    due: float | None = field(repr=False)
    added: float = field(repr=False)
    begun: float | None = field(repr=False)
    expected_end: float | None = field(repr=False)
    end: float | None = field(repr=False)


@dataclass(frozen=True)
class RunWarning:
    kind: str
    message: str
    ids: tuple[int, ...] = ()
    number: int | None = None  # Warnings about connections and forecasts have none.
    run: str | None = None  # Only a service names it.


@dataclass(frozen=True)
class Withdrawn:
    """A warning is no longer so.

    If this is `inferred`, the warning was not among those that stand after a reconnection. A warning about a past event
    never is, though it stays true.
    """

    warning: RunWarning
    inferred: bool = False


@dataclass(frozen=True)
class Revised:
    """The run has taken a new plan or order."""

    message: str
    new_plan: bool
    added: int
    dropped: int
    projected_end: float | None = None
    run: str | None = None


@dataclass(frozen=True)
class Done:
    """A run has ended. Its outcome is success, failed or cancelled."""

    run: str
    outcome: str
    reason: str = ""


Event = Union[Job, RunWarning, Withdrawn, Revised, Done]


@dataclass(frozen=True)
class RunningAction:
    id: int
    step: str
    since: float
    expected_end: float
    controller: str = ""
    state: str = ""


@dataclass(frozen=True)
class Window:
    """When a pending step may start. `latest` is None if no deadline depends on it."""

    step: str
    earliest: float
    latest: float | None
    missed: bool


@dataclass(frozen=True)
class Explanation:
    """Of one step. `chain` has the time, event and reason of each constraint that sets its start."""

    step: str
    state: str
    start: float | None = None
    end: float | None = None
    earliest: float | None = None
    latest: float | None = None
    slack: float | None = None
    chain: list[Message] = field(default_factory=list, repr=False)


@dataclass(frozen=True)
class Status:
    """The run at one moment. `raw` is the whole message, with deadlines, health and all else."""

    run: str
    time: float
    paused: bool
    finished: int
    failed: int
    under_way: int
    pending: int
    projected_end: float | None
    running: tuple[RunningAction, ...] = field(repr=False)
    warnings: tuple[RunWarning, ...] = field(repr=False)
    windows: tuple[Window, ...] = field(repr=False)  # Empty unless they were asked for.
    explained: Explanation | None = field(repr=False)  # The step that was asked for.
    raw: Message = field(repr=False)


@dataclass(frozen=True)
class ServiceRun:
    """An entry of a service's list. Its state is queued, waiting, running, paused or done."""

    run: str
    number: int
    name: str
    state: str
    actions: int
    finished: int
    reason: str
    outcome: str | None = None


def read_job(message: Message) -> Job:
    return from_message(Job, message, name=message["job"])


def read_warning(message: Message) -> RunWarning:
    return from_message(RunWarning, message, ids=tuple(message.get("ids", ())))


def read_status(message: Message, windows: list[Message]) -> Status:
    return from_message(
        Status, message, raw=message,
        running=tuple(from_message(RunningAction, each) for each in message.get("running", ())),
        warnings=tuple(map(read_warning, message.get("warnings", ()))),
        windows=tuple(from_message(Window, each) for each in windows),
        explained=next((from_message(Explanation, each) for each in message.get("explained", ())), None))
