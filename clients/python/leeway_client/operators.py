"""The operator's client, in a blocking form and one for asyncio."""

from __future__ import annotations

import asyncio
import concurrent.futures
import functools
import inspect
import secrets
import ssl
import weakref
from collections.abc import Callable, Coroutine, Iterable
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, AsyncIterator, Iterator, TypeVar

from .calls import Calls
from .dialer import Dialer
from .events import Stream
from .link import Message
from .request import Repeat, Request
from .results import Done, Event, Job
from .session import Session

if TYPE_CHECKING:
    from typing_extensions import Concatenate, ParamSpec

    P = ParamSpec("P")

T = TypeVar("T")


def block_on(future: Future[T], timeout: float | None = None) -> T:
    try:
        if not concurrent.futures.wait([future], timeout).done:
            raise TimeoutError(f"nothing came within {timeout} s")
        return future.result()
    finally:
        future.cancel()  # After Ctrl-C, a request that is still queued must not be sent.


def describe_as(method: Any, call: Any) -> None:
    """Gives a method the call's name, text and parameters for `help`, with the result in place of its future."""
    signature = inspect.signature(call)
    functools.update_wrapper(method, call)
    method.__signature__ = signature.replace(return_annotation=signature.return_annotation[len("Future["):-1])


def blocking(call: Callable[Concatenate[Calls, P], Future[T]]) -> Callable[Concatenate[Operator, P], T]:
    def method(self: Operator, /, *args: P.args, **keywords: P.kwargs) -> T:
        return block_on(call(self._calls, *args, **keywords))

    describe_as(method, call)
    return method


def awaiting(call: Callable[Concatenate[Calls, P], Future[T]]
             ) -> Callable[Concatenate[AsyncOperator, P], Coroutine[Any, Any, T]]:
    async def method(self: AsyncOperator, /, *args: P.args, **keywords: P.kwargs) -> T:
        return await asyncio.wrap_future(call(self._calls, *args, **keywords))

    describe_as(method, call)
    return method


class BaseOperator:
    def __init__(self, address: str | Iterable[str] = "127.0.0.1:7400", *, name: str = "operator",
                 token: str | None = None, tls: ssl.SSLContext | None = None, patience: float = 60) -> None:
        """Begins to connect, in the background. `address` may name several, of which it finds the leader.

        `name` is for the dispatcher's log. `patience` is how many seconds a call waits for a leader, or for its answer.
        """
        # Two connections of one name would replace each other.
        hello: Message = {"type": "hello", "protocol": 1, "name": f"{name}-{secrets.token_hex(4)}", "agents": [],
                          "subscribe": True}
        if token is not None:
            hello["token"] = token.strip()
        dialer = Dialer(address, tls, patience)
        self._address_text = dialer.address_text
        self._session = Session(hello, dialer)
        self._calls = Calls(self._session)
        weakref.finalize(self, self._session.stop)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._address_text!r})"

    @property
    def outcome(self) -> Done | None:
        """How the run has ended. It is None until then, and for a service."""
        return self._session.outcome

    def disconnect(self) -> None:
        """Ends this client's calls and events. The run goes on."""
        self._session.stop()

    def _reach(self) -> Future[None]:
        return self._session.submit(Request({"type": "pong"}, Repeat.QUERY, lambda _: None))

    def _subscribe(self, run: str | int | None) -> Stream:
        stream = Stream(run)
        self._session.attach(stream)
        return stream


class Operator(BaseOperator):
    """Gives jobs and commands to a run or a service, and follows it through reconnections. Threads may share one.

    A call raises Rejected if the dispatcher refuses it, Unreachable if the patience ends before it is sent, and
    OutcomeUnknown if it was sent and got no answer. Requests that are safe to repeat are sent again first.
    """

    status = blocking(Calls.status)
    runs = blocking(Calls.runs)
    add = blocking(Calls.add)
    jobs = blocking(Calls.jobs)
    job = blocking(Calls.job)
    drop = blocking(Calls.drop)
    prioritize = blocking(Calls.prioritize)
    withdraw = blocking(Calls.withdraw)
    restore = blocking(Calls.restore)
    close_run = blocking(Calls.close_run)
    pause = blocking(Calls.pause)
    resume = blocking(Calls.resume)
    abort = blocking(Calls.abort)
    cancel = blocking(Calls.cancel)
    retry = blocking(Calls.retry)
    settle = blocking(Calls.settle)
    reading = blocking(Calls.reading)
    fact = blocking(Calls.fact)

    def wait(self, name: str, timeout: float | None = None) -> Job:
        """Returns the job once it is over, or raises TimeoutError. A failed job is not, while it can be retried."""
        return block_on(self._session.wait(name), timeout)

    def events(self, *, run: str | int | None = None, timeout: float | None = None) -> Iterator[Event]:
        """Gives the warnings not yet withdrawn and the jobs in hand, and then all that happens from this call on.

        It ends with the run, which for a service is `run`. It raises TimeoutError if no event comes for `timeout`
        seconds, and can then be read on.
        """
        return Events(self, self._subscribe(run), timeout)

    def __enter__(self) -> Operator:
        try:
            block_on(self._reach())
        except BaseException:
            self.disconnect()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.disconnect()


class AsyncOperator(BaseOperator):
    """An Operator whose calls are awaited. Tasks may share one, and set time limits with `asyncio.wait_for`.

    A call that is cancelled is not sent any more. If it was on its way already, it may still be taken.
    """

    status = awaiting(Calls.status)
    runs = awaiting(Calls.runs)
    add = awaiting(Calls.add)
    jobs = awaiting(Calls.jobs)
    job = awaiting(Calls.job)
    drop = awaiting(Calls.drop)
    prioritize = awaiting(Calls.prioritize)
    withdraw = awaiting(Calls.withdraw)
    restore = awaiting(Calls.restore)
    close_run = awaiting(Calls.close_run)
    pause = awaiting(Calls.pause)
    resume = awaiting(Calls.resume)
    abort = awaiting(Calls.abort)
    cancel = awaiting(Calls.cancel)
    retry = awaiting(Calls.retry)
    settle = awaiting(Calls.settle)
    reading = awaiting(Calls.reading)
    fact = awaiting(Calls.fact)

    async def wait(self, name: str, timeout: float | None = None) -> Job:
        """As `Operator.wait`, but a timeout raises asyncio's TimeoutError."""
        return await asyncio.wait_for(asyncio.wrap_future(self._session.wait(name)), timeout)

    def events(self, *, run: str | int | None = None) -> AsyncIterator[Event]:
        """As `Operator.events`, for `async for`. Cancelling the wait for an event loses none."""
        return AsyncEvents(self, self._subscribe(run))

    async def __aenter__(self) -> AsyncOperator:
        try:
            await asyncio.wrap_future(self._reach())
        except BaseException:
            self.disconnect()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        self.disconnect()


# These two are no generators, which a timeout would end. Each holds its operator, so that it stays connected.
class Events(Iterator[Event]):
    def __init__(self, operator: Operator, stream: Stream, timeout: float | None) -> None:
        self._operator, self._stream, self._timeout = operator, stream, timeout

    def __next__(self) -> Event:
        block_on(self._stream.ready(), self._timeout)
        if event := self._stream.take():
            return event
        raise StopIteration


class AsyncEvents(AsyncIterator[Event]):
    def __init__(self, operator: AsyncOperator, stream: Stream) -> None:
        self._operator, self._stream = operator, stream

    async def __anext__(self) -> Event:
        await asyncio.wrap_future(self._stream.ready())
        if event := self._stream.take():
            return event
        raise StopAsyncIteration
