"""An operator's calls, each of which returns a future. Operator blocks on it, and AsyncOperator awaits it."""

from __future__ import annotations

from concurrent.futures import Future

from .errors import Rejected
from .link import Message
from .news import News
from .request import Repeat, Request, job_request, of_type, parts_of, read_jobs, read_runs
from .results import Job, ServiceRun, Status, read_status
from .session import Session


def step_fields(step: str | int) -> Message:
    if isinstance(step, bool) or not isinstance(step, (str, int)):
        raise TypeError(f"expected a step's text or a dispatch's id, not {step!r}")
    return {"step" if isinstance(step, str) else "id": step}


def read_status_answer(answers: list[Message]) -> Status:
    for status in of_type(answers, "status"):
        return read_status(status, parts_of(answers, "windows"))
    for run in of_type(answers, "run"):
        raise Rejected(f"the run {run['run']} is {run['state']}, and only an active one has a status")
    raise Rejected("no run is active, or several are; see runs(), and say which with run=")


class Calls:
    def __init__(self, session: Session) -> None:
        self.session = session

    def status(self, step: str | int | None = None, *, windows: bool = False,
               run: str | int | None = None) -> Future[Status]:
        """Returns the run's state now, with `step` explained, and with `windows` the window of each pending step."""
        message = {"type": "status", "windows": windows or None, "run": run}
        message.update({} if step is None else step_fields(step))
        return self.session.submit(Request(message, Repeat.QUERY, read_status_answer))

    def runs(self) -> Future[list[ServiceRun]]:
        """Lists a service's runs."""
        return self.session.submit(Request({"type": "runs"}, Repeat.QUERY, read_runs))

    def add(self, name: str, goal: str | None = None, *, objects: str | None = None, init: str | None = None,
            plan: str | None = None, origin: str | None = None, destination: str | None = None,
            due: float | None = None, priority: int | None = None) -> Future[Job]:
        """Returns once the job is recorded. To add the same job again is harmless, and gives its present state.

        The texts are PDDL. A transport has the stations `origin` and `destination` in place of a goal.
        """
        return self.session.submit(job_request(
            "add", name, Repeat.IDEMPOTENT, goal=goal, objects=objects, init=init, plan=plan, priority=priority,
            due=None if due is None else float(due), **{"from": origin, "to": destination}))

    def jobs(self) -> Future[list[Job]]:
        """Lists the last 100 jobs that are over, and all in hand."""
        return self.session.submit(Request({"type": "jobs"}, Repeat.QUERY, read_jobs))

    def job(self, name: str) -> Future[Job]:
        return self.session.submit(job_request("jobs", name, Repeat.QUERY))

    def drop(self, name: str) -> Future[Job]:
        """Takes a job back. One that has begun is still running until its first safe end."""
        return self.session.submit(job_request("drop", name, Repeat.IDEMPOTENT))

    def prioritize(self, name: str, priority: int) -> Future[Job]:
        return self.session.submit(job_request("prioritize", name, Repeat.IDEMPOTENT, priority=priority))

    def withdraw(self, agent: str) -> Future[None]:
        """The agent begins no further job until it is restored."""
        return self._command("withdraw", Repeat.IDEMPOTENT, agent=agent)

    def restore(self, agent: str) -> Future[None]:
        return self._command("restore", Repeat.NEVER, agent=agent)  # A repeat could undo somebody's later withdrawal.

    def close_run(self) -> Future[None]:
        """The run takes no more jobs, from anybody, and ends with its work."""
        return self._command("close", Repeat.IDEMPOTENT)

    def pause(self, *, run: str | int | None = None) -> Future[None]:
        """Nothing more is released. What is under way goes on."""
        return self._command("pause", Repeat.IDEMPOTENT, run=run)

    def resume(self, *, run: str | int | None = None) -> Future[None]:
        return self._command("resume", Repeat.NEVER, run=run)  # A repeat could undo a later pause.

    def abort(self, *, run: str | int | None = None) -> Future[None]:
        """Cancels what is under way. The run ends once that has answered."""
        return self._command("abort", Repeat.SINGLE_RUN, run=run)

    def cancel(self, step: str | int, *, run: str | int | None = None) -> Future[None]:
        """Stops a step, or keeps it from being released. `step` is its text, or a dispatch's id."""
        return self._command("cancel", Repeat.NEVER, run=run, **step_fields(step))

    def retry(self, step: str | int, *, run: str | int | None = None) -> Future[None]:
        """Releases a step again, after a failure or an unknown outcome."""
        return self._command("retry", Repeat.NEVER, run=run, **step_fields(step))

    def settle(self, step: str | int, outcome: str, *, run: str | int | None = None) -> Future[None]:
        """Declares a step "done", so that its effects apply, or "failed" for good."""
        return self._command("settle", Repeat.NEVER, outcome=outcome, run=run, **step_fields(step))

    def reading(self, fluent: str, value: float, age: float = 0, *, run: str | int | None = None) -> Future[bool]:
        """Such as ("(fuel red)", 12.5), measured `age` seconds ago. Returns False if no run of a service takes it."""
        return self._tell(News.reading(fluent, value, age), run)

    def fact(self, fact: str, value: bool, age: float = 0, *, run: str | int | None = None) -> Future[bool]:
        """Such as ("(open hub)", False), seen `age` seconds ago. Returns False if no run of a service takes it."""
        return self._tell(News.fact(fact, value, age), run)

    def _command(self, kind: str, repeat: Repeat, **fields: object) -> Future[None]:
        return self.session.submit(Request({"type": kind, **fields}, repeat, lambda _: None))

    def _tell(self, news: News, run: str | int | None) -> Future[bool]:
        # A repeat could replace a newer value.
        return self.session.submit(Request({**news.message, "run": run}, Repeat.NEVER,
                                           lambda answers: not any(each.get("unused") for each in answers), news))
