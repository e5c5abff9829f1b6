"""The operator's side of the protocol."""

from __future__ import annotations

import logging
import os
import ssl
import threading
import time
from collections import deque
from concurrent.futures import Future
from typing import Any, TypeVar

from .dialer import MIN_ANSWER_SECONDS, RETRY_SECONDS, Dialer
from .errors import DifferentRun, Rejected, RunOver
from .events import Feed, Stream, resolve
from .link import Errand, Errands, Link, Message, Refused, Standby, Unreachable
from .request import Repeat, Request, job_request, read_jobs, read_runs
from .results import Done, Job, from_message

T = TypeVar("T")

# The dispatcher allows ten statuses at once, and then two a second. One less leaves a margin.
STATUS_BURST, STATUS_SECONDS = 9, 0.5

log = logging.getLogger("leeway")


class Session:
    """Keeps a connection to one run or service, on a thread of its own. Any thread may call the public methods.

    Answers carry no id, so only one request is on its way at a time. It keeps that place even if its caller gives up,
    until it is answered or the connection is closed. So no answer can be taken for another request's.
    """

    def __init__(self, hello: Message, dialer: Dialer) -> None:
        self.outcome: Done | None = None
        self._hello, self._dialer = hello, dialer
        self._errands = Errands()
        self._feed = Feed()
        self._welcome: Message = {}  # The last.
        self._is_welcome = False  # On the present connection.
        self._queue: deque[Request[Any]] = deque()
        self._in_flight: Request[Any] | None = None
        self._catch_up: Request[None] | None = None
        self._waiters: dict[str, set[Future[Job]]] = {}  # By the name of the job that is to be over.
        self._burst_restored_at = 0.0  # When a whole burst of statuses is allowed again.
        self._end: Exception | None = None  # What every later call raises.
        self._process = os.getpid()
        self._has_thread = True
        self._thread_lock = threading.RLock()
        threading.Thread(target=self._run, name="leeway-operator", daemon=True).start()

    def submit(self, request: Request[T]) -> Future[T]:
        self._post(lambda: request.fail(self._end) if self._end else self._queue.append(request))
        return request.future

    def wait(self, name: str) -> Future[Job]:
        """Resolves once the job is over."""
        future: Future[Job] = Future()

        def forget() -> None:
            self._waiters.get(name, set()).discard(future)
            if not self._waiters.get(name):
                self._waiters.pop(name, None)

        lookup = self._lookup(name)
        self._post(lambda: self._waiters.setdefault(name, set()).add(future))
        future.add_done_callback(lambda _: self._post(forget))
        self.submit(lookup)
        return future

    def attach(self, stream: Stream) -> None:
        def attach() -> None:
            if not self._end:
                self._feed.attach(stream)
                return
            if self.outcome:
                stream.put(self.outcome)
            stream.end(None if self.outcome else self._end)

        self._post(attach)

    def stop(self) -> None:
        if os.getpid() == self._process:
            self._post(lambda: self._finish(ConnectionAbortedError("the operator has disconnected"), is_fault=False))

    def _post(self, errand: Errand) -> None:
        if os.getpid() != self._process:
            raise RuntimeError("an operator does not outlast a fork; make a new one in this process")
        with self._thread_lock:
            if self._has_thread:
                self._errands.post(errand)
            else:
                errand()

    def _run(self) -> None:
        try:
            while not self._end:
                try:
                    self._converse(self._dialer.connect())
                except (Refused, ssl.SSLCertVerificationError) as refusal:
                    self._finish(refusal if isinstance(refusal, Refused) else Refused(str(refusal)))
                except OSError as fault:
                    self._take_loss(fault)
        except Exception as error:  # No caller may be left waiting.
            log.exception("the operator's connection has failed")
            self._finish(Refused(f"cannot make sense of the dispatcher's messages: {error!r}"))
        with self._thread_lock:
            self._has_thread = False
            self._errands.do()

    def _converse(self, link: Link) -> None:
        try:
            link.send(self._hello)
            heard_at = time.monotonic()
            while not self._end:
                for message in link.exchange(RETRY_SECONDS if self._queue else 0.5, self._errands.bell):
                    heard_at = time.monotonic()
                    self._take(link, message)
                self._errands.do()
                if time.monotonic() - heard_at > self._dialer.max_silence():
                    raise TimeoutError("it has fallen silent")
                if self._is_welcome and not self._in_flight:
                    self._send_next(link)
                max_wait = max(self._dialer.patience, MIN_ANSWER_SECONDS)
                if self._in_flight and time.monotonic() - self._in_flight.sent_at > max_wait:
                    raise TimeoutError("it does not answer")
        finally:
            link.close()

    def _send_next(self, link: Link) -> None:
        """Keeps within the rate limit, beyond which a status would be stale. Other requests pass one that must wait."""
        is_limited = self._burst_restored_at > time.monotonic() + (STATUS_BURST - 1) * STATUS_SECONDS
        while request := next((each for each in self._queue if not (is_limited and each.is_rate_limited)), None):
            self._queue.remove(request)
            run = request.message.get("run", self._welcome["run"])
            if run != self._welcome["run"] and not self._welcome.get("service"):  # A single run would ignore the name.
                request.fail(Rejected(f"this is the single run {self._welcome['run']}, and not {run}"))
            elif not request.future.done():
                self._in_flight = request
                for message in request.begin():
                    link.send(message)
                return

    def _take(self, link: Link, message: Message) -> None:
        kind = message.get("type")
        if kind == "welcome":
            self._take_welcome(message)
        elif kind == "standby":
            raise Standby(f"it is a standby: {message['message']}")
        elif kind == "ping":
            link.send({"type": "pong"})
        elif kind == "replaced" or (kind == "error" and not self._is_welcome):
            raise Refused(f"the dispatcher turned this operator away: {message['message']}")
        elif kind == "done" and not self._welcome.get("service"):
            self.outcome = from_message(Done, message)  # Before a reader of the events can ask for it.
        self._feed.take(message)
        if kind == "job" and message["over"]:
            self._wake_waiters(message["job"], self._feed.ended_jobs[message["job"]])
        if self.outcome:
            self._take_done(self.outcome)
        elif (request := self._in_flight) and request.take(message):
            request.finish()
            self._in_flight = None
            if request.is_rate_limited:  # Counted from the answer, which is no earlier than the dispatcher counts.
                self._burst_restored_at = max(self._burst_restored_at, time.monotonic()) + STATUS_SECONDS

    def _take_welcome(self, welcome: Message) -> None:
        if self._welcome and self._welcome["run"] != welcome["run"]:
            raise DifferentRun(f"the run {self._welcome['run']} is gone, and {welcome['run']} has its address")
        self._welcome, self._is_welcome, self._burst_restored_at = welcome, True, 0
        self._dialer.note_welcome(welcome)
        self._feed.begin_catch_up()
        self._catch_up = Request({"type": "runs" if welcome.get("service") else "jobs"}, Repeat.QUERY, self._read_list)
        self._catch_up.future.add_done_callback(self._take_refused_list)
        self._queue.appendleft(self._catch_up)

    def _take_refused_list(self, answer: Future[None]) -> None:
        """A run of one plan has no jobs to list, but its refusal too comes after all standing warnings."""
        if not answer.cancelled() and isinstance(answer.exception(), Rejected):
            self._read_list([])

    def _read_list(self, answers: list[Message]) -> None:
        jobs = read_jobs(answers)
        unlisted = self._feed.finish_catch_up(jobs, read_runs(answers))
        self._queue.extendleft(map(self._lookup, unlisted))
        for job in jobs:
            if job.over:
                self._wake_waiters(job.name, job)

    def _lookup(self, name: str) -> Request[Job]:
        """The answer reaches the feed and the waiters like any message of the job. Only a failure is handled here."""
        def take_failure(answer: Future[Job]) -> None:
            if isinstance(error := answer.exception(), Exception):
                if isinstance(error, Rejected):
                    self._feed.jobs_in_hand.pop(name, None)
                ended = self._feed.ended_jobs.get(name) if isinstance(error, RunOver) else None
                self._wake_waiters(name, ended or error)

        request = job_request("jobs", name, Repeat.QUERY)
        request.future.add_done_callback(take_failure)
        return request

    def _wake_waiters(self, name: str, result: Job | Exception) -> None:
        for future in self._waiters.pop(name, ()):
            resolve(future, result)

    def _take_done(self, done: Done) -> None:
        error = RunOver(f"the run is over: {done.outcome}" + (f"; {done.reason}" if done.reason else ""))
        request, self._in_flight = self._in_flight, None
        if request:
            request.finish_at_end_of_run(error)
        self._finish(error, is_fault=False)

    def _take_loss(self, fault: OSError) -> None:
        was_welcome, self._is_welcome = self._is_welcome, False
        if was_welcome:
            log.warning("lost the dispatcher (%s); trying again", fault)
        if self._catch_up:
            self._catch_up.future.cancel()  # The next welcome brings its own.
        request, self._in_flight = self._in_flight, None
        if request and request.may_repeat(bool(self._welcome.get("service"))):
            self._queue.appendleft(request)
        elif request:
            request.fail(fault)
        try:
            self._dialer.move_on(fault)
        except Unreachable as error:
            self._end_watching(error, error)
            self._dialer.renew_patience()
            time.sleep(RETRY_SECONDS)
        self._errands.do()
        # Unlike a controller, a call does not wait on while a standby answers: a command must not act long after it.
        for request in self._queue if was_welcome or self._dialer.has_tried_all else ():
            if time.monotonic() - request.made_at >= self._dialer.patience:
                request.fail(self._dialer.unreachable(fault))
        self._queue = deque(request for request in self._queue if not request.future.done())

    def _end_watching(self, error: Exception, stream_error: Exception | None) -> None:
        self._feed.end_streams(stream_error)
        for name in list(self._waiters):
            self._wake_waiters(name, error)

    def _finish(self, error: Exception, is_fault: bool = True) -> None:
        if self._end:
            return
        self._end = error
        for request in filter(None, (self._in_flight, *self._queue)):
            request.fail(error)
        self._in_flight = None
        self._queue.clear()
        self._end_watching(error, error if is_fault else None)
