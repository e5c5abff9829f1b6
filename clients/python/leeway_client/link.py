"""One connection to a dispatcher."""

from __future__ import annotations

import contextlib
import json
import queue
import selectors
import socket
import ssl
from typing import Any, Callable, Dict

Message = Dict[str, Any]

MAX_LINE_BYTES = 1 << 20
NOT_YET = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Refused(ConnectionError):
    """The dispatcher has turned this client away, or is none. To try again would be no use."""


class Standby(ConnectionError):
    """The dispatcher is there, but another leads, or none can."""


class Unreachable(ConnectionError):
    """The patience is used up."""


def parse_address(address: str) -> str | tuple[str, int]:
    """The path of a Unix socket, or host and port."""
    if address.startswith("unix:"):
        return address[len("unix:"):]
    if "/" in address and "://" not in address:
        return address
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdigit() or not 0 < int(port) < 65536:
        raise ValueError(f"expected HOST:PORT or unix:PATH, not {address!r}")
    return host.strip("[]"), int(port)


def open_socket(address: str | tuple[str, int], tls: ssl.SSLContext | None, seconds: float) -> socket.socket:
    if isinstance(address, str):
        plain = socket.socket(socket.AF_UNIX)
    else:
        plain = socket.create_connection(address, seconds)
    try:
        if isinstance(address, str):
            plain.settimeout(seconds)
            plain.connect(address)
        elif plain.getsockname() == plain.getpeername():
            raise ConnectionRefusedError("nobody listens")  # TCP on loopback can connect a socket to itself.
        else:
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return tls.wrap_socket(plain, server_hostname="localhost" if isinstance(address, str) else address[0]) \
            if tls else plain
    except OSError:
        plain.close()
        raise


Errand = Callable[[], None]


class Errands:
    """Work that other threads leave for the one that has the socket, since TLS allows only one."""

    def __init__(self) -> None:
        self._queue: queue.SimpleQueue[Errand] = queue.SimpleQueue()
        self.bell, self._rope = socket.socketpair()
        self.bell.setblocking(False)
        self._rope.setblocking(False)

    def __del__(self) -> None:
        self.bell.close()
        self._rope.close()

    def post(self, errand: Errand) -> None:
        self._queue.put(errand)
        with contextlib.suppress(BlockingIOError):  # It has been rung enough.
            self._rope.send(b"!")

    def do(self) -> None:
        with contextlib.suppress(BlockingIOError):
            self.bell.recv(1 << 16)
        while not self._queue.empty():
            self._queue.get()()


class Link:
    """Lines in both directions, with no blocking. Whatever goes wrong is an OSError."""

    def __init__(self, address: str | tuple[str, int], tls: ssl.SSLContext | None, seconds: float) -> None:
        self._socket = open_socket(address, tls, seconds)
        self._socket.setblocking(False)
        self._input = b""
        self._output = bytearray()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.send(self._output)
        self._socket.close()

    def send(self, message: Message) -> None:
        self._output += json.dumps(message, allow_nan=False).encode() + b"\n"

    def exchange(self, seconds: float, bell: socket.socket) -> list[Message]:
        """Writes what it can, and gives what has come. Waits until there is something to do, or the bell rings."""
        if not (isinstance(self._socket, ssl.SSLSocket) and self._socket.pending()):
            with selectors.DefaultSelector() as selector:
                selector.register(bell, selectors.EVENT_READ)
                selector.register(self._socket, selectors.EVENT_READ | (selectors.EVENT_WRITE if self._output else 0))
                selector.select(seconds)
        with contextlib.suppress(BrokenPipeError, *NOT_YET):  # Its last lines may still be there to read.
            del self._output[:self._socket.send(self._output) if self._output else 0]
        try:
            block = self._socket.recv(1 << 16)
        except NOT_YET:
            return []
        if not block:
            raise ConnectionResetError("connection closed")
        *lines, self._input = (self._input + block).split(b"\n")
        try:
            messages = [json.loads(line) for line in lines if line.strip()]
        except ValueError:
            messages = [None]
        if len(self._input) > MAX_LINE_BYTES or not all(isinstance(message, dict) for message in messages):
            raise Refused("the other end does not speak Leeway's protocol")
        return messages
