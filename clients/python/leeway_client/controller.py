"""The controller's side of the protocol."""

from __future__ import annotations

import asyncio
import inspect
import logging
import math
import ssl
import threading
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Callable, TypeVar

from .action import Action, Cancelled
from .dialer import Dialer
from .link import Errands, Link, Message, Refused, Standby
from .news import News

Handler = TypeVar("Handler", bound=Callable[..., object])

RESEND_SECONDS = 2
MAX_ERRORS = 20
REMEMBERED_IDS = 1000  # Acknowledged ones. A dispatcher sends none of them again, so this is only a safeguard.

log = logging.getLogger("leeway")


def short_text(text: object, max_length: int = 500) -> str:
    """Returns valid Unicode that keeps a message within the protocol's limit on a line."""
    return str(text)[:max_length].encode(errors="replace").decode()


def short_texts(texts: Iterable[str]) -> list[str]:
    return [short_text(text) for text in ([texts] if isinstance(texts, str) else list(texts)[:MAX_ERRORS])]


@dataclass(frozen=True)
class Outcome:
    """Of a single run: success, failed or cancelled. After `stop`, it is interrupted."""

    outcome: str
    reason: str = ""


@dataclass
class Job:
    action: Action
    run: str | None  # Nothing once that run is done.
    report: Message  # Its state.
    is_acknowledged: bool = False

    @property
    def has_ended(self) -> bool:
        return bool(self.report["type"] != "started")


class Controller:
    """Performs each action once, on a thread of its own, and comes back when the connection is lost.

    It takes the actions that have a handler and, if `agents` is given, one of those among their arguments.
    `address` may name several, of which it finds the leader. `patience` is how many seconds it tries to reach one.
    """

    def __init__(self, name: str, agents: Iterable[str] | None = None, *,
                 address: str | Iterable[str] = "127.0.0.1:7400", token: str | None = None,
                 tls: ssl.SSLContext | None = None, patience: float = 60) -> None:
        self._hello: Message = {"type": "hello", "protocol": 1, "name": name}
        if agents is not None:
            self._hello["agents"] = [agents] if isinstance(agents, str) else list(agents)
        if token is not None:
            self._hello["token"] = token.strip()
        self._dialer = Dialer(address, tls, patience)
        self._handlers: dict[str, Callable[..., object]] = {}
        self._errands = Errands()

        self._greeted_link: Link | None = None  # Once it has said hello.
        self._link: Link | None = None  # Once it is welcome.
        self._welcome: Message | None = None  # The last.
        self._jobs: dict[int, Job] = {}
        self._acknowledged: deque[Job] = deque()  # Oldest first.
        self._workers: dict[threading.Thread, Action] = {}
        self._kept_news: dict[str, News] = {}  # By subject, until a welcome shows that a leader has taken it.
        self._health: Message | None = None  # The last report, which goes with every hello.
        self._outcome: Outcome | None = None

    def action(self, name: str) -> Callable[[Handler], Handler]:
        """Decorates the function that performs actions of this name. It gets the Action, and then its arguments.

        The action has finished if it returns, and failed if it raises anything but Cancelled. A coroutine is run to
        its end, in an event loop of its own.
        """
        if not isinstance(name, str):
            raise TypeError('name the action, as in @controller.action("drive")')

        def register(handler: Handler) -> Handler:
            self._handlers[name.lower()] = handler
            return handler

        return register

    def reading(self, fluent: str, value: float, age: float = 0) -> None:
        """Such as ("(fuel red)", 12.5), measured `age` seconds ago. Any thread may call this, and `fact` and `stop`.

        While there is no connection, the newest value of each is kept. It ages, and is sent with the next hello.
        """
        news = News.reading(fluent, value, age)
        self._errands.post(lambda: self._tell(news))

    def fact(self, fact: str, value: bool, age: float = 0) -> None:
        news = News.fact(fact, value, age)
        self._errands.post(lambda: self._tell(news))

    def health(self, *, ready: bool = True, mode: str = "", emergency_stop: str = "", field_violation: bool = False,
               fatal_errors: Iterable[str] = (), errors: Iterable[str] = ()) -> None:
        """Says how the machine is, in place of the last report. While it is not `ready`, it gets no new action.

        Any thread may call this. The report is sent again with each hello.
        """
        for name, word in (("mode", mode), ("emergency_stop", emergency_stop)):
            if not isinstance(word, str):
                raise TypeError(f"{name} must be a text, or empty for none, not {word!r}")
        report = {"type": "health", "ready": bool(ready), "mode": short_text(mode),
                  "emergency_stop": short_text(emergency_stop), "field_violation": bool(field_violation),
                  "fatal_errors": short_texts(fatal_errors), "errors": short_texts(errors)}

        def tell() -> None:
            self._health = report
            if self._greeted_link:
                self._greeted_link.send(report)

        self._errands.post(tell)

    def stop(self) -> None:
        """Makes `run` return."""
        self._errands.post(lambda: setattr(self, "_outcome", Outcome("interrupted")))

    def run(self) -> Outcome:
        """Until the run is done, or for a service until `stop`. It then stops the handlers, and waits for them."""
        self._outcome = None
        self._dialer.renew_patience()
        try:
            while self._outcome is None:
                try:
                    self._converse(self._dialer.connect())
                except (Refused, ssl.SSLCertVerificationError) as refusal:
                    raise Refused(str(refusal)) from None
                except OSError as fault:
                    if self._link:
                        log.warning("lost the dispatcher (%s); trying again", fault)
                    self._link = None
                    self._dialer.move_on(fault)
                    self._errands.do()
            return self._outcome
        finally:
            self._link = None
            self._stop_workers()

    def _stop_workers(self) -> None:
        for action in self._workers.values():
            action.stop.set()
        for worker in list(self._workers):
            worker.join()
        self._errands.do()

    def _converse(self, link: Link) -> None:
        try:
            self._errands.do()  # So that the hello has the news so far.
            hello: Message = {**self._hello, "actions": sorted(self._handlers)}
            # Until its first welcome it cannot vouch for what an earlier process of its name has begun.
            if self._welcome:
                hello.update(run=self._welcome["run"], running=[job.action.id for job in self._open_jobs()],
                             ended=[job.action.id for job in self._open_jobs() if job.has_ended])
            link.send(hello)
            if self._health:
                link.send(self._health)
            for news in self._kept_news.values():
                link.send(news.aged_by(time.monotonic() - news.reported_at))
            self._greeted_link = link
            heard_at = resent_at = time.monotonic()
            while self._outcome is None:
                for message in link.exchange(RESEND_SECONDS / 4, self._errands.bell):
                    heard_at = time.monotonic()
                    self._take(link, message)
                self._errands.do()
                if time.monotonic() - heard_at > self._dialer.max_silence():
                    raise TimeoutError("it has fallen silent")
                if time.monotonic() - resent_at >= RESEND_SECONDS:
                    resent_at = time.monotonic()
                    self._send(*(job.report for job in self._open_jobs() if job.has_ended))
            self._stop_workers()
        except KeyboardInterrupt:
            self._stop_workers()
            raise
        finally:
            self._greeted_link = None
            link.close()

    def _open_jobs(self) -> list[Job]:
        return [job for job in self._jobs.values() if not job.is_acknowledged]

    def _take(self, link: Link, message: Message) -> None:
        kind = message.get("type")
        job = self._jobs.get(message.get("id", -1))
        if kind == "welcome":
            self._take_welcome(link, message)
        elif kind == "standby":
            raise Standby(f"it is a standby: {message['message']}")
        elif kind == "ping":
            link.send({"type": "pong"})
        elif kind == "dispatch":
            self._send((job or self._begin(message)).report)
        elif kind == "cancel" and job:  # An id that it does not know may be an earlier process's.
            job.action.stop.set()
            self._send(*([job.report] if job.has_ended else []))
        elif kind == "ack" and job and not job.is_acknowledged:
            self._take_ack(job)
        elif kind == "done":
            self._take_done(message)
        elif kind == "replaced" or (kind == "error" and not self._link):
            raise Refused(f"the dispatcher turned this controller away: {message['message']}")
        elif kind == "error":
            log.warning("the dispatcher objects: %s", message["message"])

    def _take_ack(self, job: Job) -> None:
        job.is_acknowledged = True
        self._acknowledged.append(job)
        if len(self._acknowledged) > REMEMBERED_IDS:
            oldest = self._acknowledged.popleft()
            if self._is_current(oldest):
                del self._jobs[oldest.action.id]

    def _take_welcome(self, link: Link, welcome: Message) -> None:
        if self._welcome and self._welcome["run"] != welcome["run"]:
            self._jobs.clear()  # Its ids mean something else now.
        self._link, self._welcome = link, welcome
        self._dialer.note_welcome(welcome)
        log.info("joined %s", welcome["run"])
        self._send(*(job.report for job in self._open_jobs()))
        self._kept_news.clear()

    def _take_done(self, done: Message) -> None:
        if not (self._welcome and self._welcome.get("service")):
            self._outcome = Outcome(done["outcome"], done.get("reason", ""))
        for job in self._jobs.values():
            job.run = None if job.run == done.get("run") else job.run
        self._jobs = {number: job for number, job in self._jobs.items() if job.run or not job.is_acknowledged}

    def _begin(self, dispatch: Message) -> Job:
        def progress(remaining: float) -> None:
            estimate = {"type": "progress", "id": action.id, "remaining": round(max(0.0, float(remaining)), 6)}
            if math.isfinite(remaining):
                self._errands.post(lambda: self._send(*([estimate] if self._is_current(job) else [])))

        speed = (self._welcome or {}).get("speed", 1)
        action = Action(dispatch["id"], dispatch["action"].lower(), tuple(word.lower() for word in dispatch["args"]),
                        dispatch["duration"], dispatch.get("latest_end"), dispatch["duration"] / speed, progress,
                        job=dispatch.get("job"))
        job = self._jobs[action.id] = Job(action, dispatch["run"], {"type": "started", "id": action.id})
        worker = threading.Thread(target=self._perform, args=(job,), name=f"leeway-{action.id}")
        try:
            worker.start()
            self._workers[worker] = action
        except RuntimeError as error:
            job.report = {"type": "failed", "id": action.id, "reason": str(error)}
        return job

    def _perform(self, job: Job) -> None:
        action, worker = job.action, threading.current_thread()
        report: Message = {"type": "finished", "id": action.id}
        try:
            result = self._handlers[action.name](action, *action.args)
            if inspect.iscoroutine(result):
                asyncio.run(result)
            elif inspect.isawaitable(result) or inspect.isgenerator(result) or inspect.isasyncgen(result):
                raise TypeError("its handler has returned work that is still to be done")
        except Cancelled:
            report["type"] = "cancelled"
        except BaseException as error:  # Even sys.exit() must not leave the dispatcher waiting.
            log.exception("%s has failed", action)
            reason = short_text(f"{type(error).__name__}: {error}", 1000)
            report.update(type="failed", reason=reason)

        levels = [News.reading(fluent, value) for fluent, value in action.final_readings.items()]

        def conclude() -> None:
            del self._workers[worker]
            job.report = report
            self._send(*([report] if self._is_current(job) else []))
            for news in levels:
                self._tell(news)

        self._errands.post(conclude)

    def _is_current(self, job: Job) -> bool:
        return self._jobs.get(job.action.id) is job

    def _tell(self, news: News) -> None:
        # The moment in the queue is not added, or a value from right after an end would seem to be from before it.
        if self._greeted_link:
            self._greeted_link.send(news.aged_by(0))
        if not self._link and news.measured_at >= self._kept_news.get(news.about, news).measured_at:
            self._kept_news[news.about] = news

    def _send(self, *messages: Message) -> None:
        """With no connection they are lost; the next welcome brings each job's state up again."""
        for message in messages:
            if self._link:
                self._link.send(message)
