"""An operator's events: each is given once, also if a reconnection brings it again."""

from __future__ import annotations

import contextlib
import threading
import weakref
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future, InvalidStateError
from typing import TypeVar

from .link import Message
from .results import Done, Event, Job, Revised, RunWarning, ServiceRun, Withdrawn, from_message, read_job, read_warning

Key = TypeVar("Key")
T = TypeVar("T")

MAX_REMEMBERED = 10_000  # Of warnings, ended jobs and ended runs, each. A dispatcher lists fewer.


def resolve(future: Future[T], result: T | Exception) -> None:
    """Does nothing if the caller has cancelled the future."""
    with contextlib.suppress(InvalidStateError):
        if isinstance(result, Exception):
            future.set_exception(result)
        else:
            future.set_result(result)


def remember(table: dict[Key, T], key: Key, value: T) -> None:
    table[key] = value
    if len(table) > MAX_REMEMBERED:
        del table[next(iter(table))]


def key_of(warning: RunWarning) -> object:
    """A standing warning keeps its number when its message changes."""
    return warning if warning.number is None else (warning.run, warning.number)


class Stream:
    """The events that one reader has yet to take. The connection's thread puts them in."""

    def __init__(self, run: str | int | None) -> None:
        self._error: Exception | None = None
        self._run = None if run is None else str(run)
        self._events: deque[Event] = deque()
        self._has_ended = False
        self._ready: Future[None] = Future()
        self._lock = threading.Lock()

    def put(self, event: Event) -> None:
        run = getattr(event.warning if isinstance(event, Withdrawn) else event, "run", None)
        if self._has_ended or (self._run and run and self._run not in (run, run.rpartition("-")[2])):
            return
        with self._lock:
            self._events.append(event)
            resolve(self._ready, None)
        if self._run and isinstance(event, Done):
            self.end(None)

    def put_past(self, done: Done) -> None:
        """Takes the end of a run from before the stream began, if the stream follows that very run."""
        if self._run:
            self.put(done)

    def end(self, error: Exception | None) -> None:
        with self._lock:
            if not self._has_ended:
                self._has_ended, self._error = True, error
            resolve(self._ready, None)

    def ready(self) -> Future[None]:
        """Resolves once `take` can be called. It holds no event, so that cancelling it loses none."""
        with self._lock:
            self._ready = Future()
            if self._events or self._has_ended:
                resolve(self._ready, None)
            return self._ready

    def take(self) -> Event | None:
        """Returns None at the end, or raises what has ended the stream."""
        if self._events:
            return self._events.popleft()
        if self._error:
            raise self._error
        return None


def progress_of(job: Job) -> object:
    """Returns what an event is given for. Expected ends, and the reasons why steps wait, change all the time."""
    return job.added, job.state, job.over, job.late, job.agent, job.priority, "" if job.agent else job.reason


class Feed:
    """Remembers what has been told, and gives the streams only what is new.

    After each welcome it catches up: the dispatcher repeats the standing warnings, and then answers a request for its
    jobs or runs. What differs from the memory has happened while there was no connection.
    """

    def __init__(self) -> None:
        self.jobs_in_hand: dict[str, Job] = {}
        self.ended_jobs: dict[str, Job] = {}
        self._ended_runs: dict[str, Done] = {}
        self._warnings: dict[object, RunWarning] = {}  # Those not withdrawn, by `key_of`.
        self._unconfirmed: set[object] | None = None  # During a catch-up, the warnings that have not come again.
        self._has_caught_up = False  # What ended before the first catch-up is no event.
        self._streams: weakref.WeakSet[Stream] = weakref.WeakSet()  # A stream that nobody holds stops growing.

    def attach(self, stream: Stream) -> None:
        self._streams.add(stream)
        for warning in self._warnings.values():
            if warning.number is not None:
                stream.put(warning)
        for job in self.jobs_in_hand.values():
            stream.put(job)
        for done in self._ended_runs.values():
            stream.put_past(done)

    def end_streams(self, error: Exception | None) -> None:
        for stream in list(self._streams):
            stream.end(error)
        self._streams.clear()

    def take(self, message: Message) -> None:
        kind = message.get("type")
        if kind == "job":
            self._take_job(read_job(message))
        elif kind == "warning":
            self._take_warning(read_warning(message))
        elif kind == "withdrawn":
            warning = read_warning(message)
            self._warnings.pop(key_of(warning), None)
            self._tell(Withdrawn(warning))
        elif kind == "revised":
            self._tell(from_message(Revised, message))
        elif kind == "done":
            self._take_done(from_message(Done, message))

    def begin_catch_up(self) -> None:
        self._unconfirmed = set(self._warnings)

    def finish_catch_up(self, jobs: Iterable[Job], runs: Iterable[ServiceRun]) -> set[str]:
        """Returns the names of the jobs that were in hand, and have ended too long ago to be listed."""
        for run in runs:
            if run.outcome and run.run not in self._ended_runs:
                self._take_done(Done(run.run, run.outcome, run.reason), is_past=not self._has_caught_up)
        for key, warning in list(self._warnings.items()):
            if key in (self._unconfirmed or ()) and warning.number is not None:
                del self._warnings[key]
                self._tell(Withdrawn(warning, inferred=True))
        unlisted = set(self.jobs_in_hand)
        for job in jobs:
            unlisted.discard(job.name)
            self._take_job(job, is_listed=True)
        self._unconfirmed, self._has_caught_up = None, True
        return unlisted

    def _take_job(self, job: Job, is_listed: bool = False) -> None:
        known = self.jobs_in_hand.pop(job.name, None) or self.ended_jobs.pop(job.name, None)
        if job.over:
            remember(self.ended_jobs, job.name, job)
        else:
            self.jobs_in_hand[job.name] = job
        if known:
            is_new = progress_of(known) != progress_of(job)
        else:  # A job that is first heard of as over is an old one, unless it came and went during an outage.
            is_new = not job.over or (self._has_caught_up if is_listed else self._unconfirmed is not None)
        if is_new:
            self._tell(job)

    def _take_warning(self, warning: RunWarning) -> None:
        key = key_of(warning)
        remember(self._warnings, key, warning)
        if self._unconfirmed and key in self._unconfirmed:
            self._unconfirmed.remove(key)
        else:
            self._tell(warning)

    def _take_done(self, done: Done, is_past: bool = False) -> None:
        remember(self._ended_runs, done.run, done)
        self._warnings = {key: each for key, each in self._warnings.items() if each.run not in (None, done.run)}
        for stream in list(self._streams):
            stream.put_past(done) if is_past else stream.put(done)

    def _tell(self, event: Event) -> None:
        for stream in list(self._streams):
            stream.put(event)
