"""The search for the leader among a dispatcher's addresses."""

from __future__ import annotations

import math
import ssl
import time
from collections.abc import Iterable

from .link import Link, Message, Standby, Unreachable, parse_address

RETRY_SECONDS = 0.1
MIN_ANSWER_SECONDS, MAX_ANSWER_SECONDS = 2, 15
MAX_MISSED_PINGS = 4


class Dialer:
    """Tries the addresses in turn, and says how long to wait for each."""

    def __init__(self, address: str | Iterable[str], tls: ssl.SSLContext | None, patience: float) -> None:
        self.address_text = address if isinstance(address, str) else ",".join(address)
        self.patience = patience
        self._addresses = [parse_address(each) for each in self.address_text.split(",")]
        self._tls = tls
        self._tries = 0  # That have failed since the last welcome.
        self._heartbeat: float | None = None  # Seconds between pings, once the present connection is welcome.
        self.renew_patience()

    def renew_patience(self) -> None:
        self._lost_at = time.monotonic()

    def connect(self) -> Link:
        self._heartbeat = None
        return Link(self._addresses[0], self._tls, self.max_silence())

    def note_welcome(self, welcome: Message) -> None:
        self._tries, self._heartbeat = 0, float(welcome.get("heartbeat", math.inf))

    def max_silence(self) -> float:
        if self._heartbeat is not None:
            return 1 + MAX_MISSED_PINGS * self._heartbeat
        if len(self._addresses) == 1:
            return MAX_ANSWER_SECONDS
        # Of several addresses, one that is silent is not to hold up the others; but a leader may also be slow.
        return min(max(MIN_ANSWER_SECONDS, self._tries / len(self._addresses) / 4), MAX_ANSWER_SECONDS)

    @property
    def has_tried_all(self) -> bool:
        return self._tries % len(self._addresses) == 0

    def move_on(self, fault: OSError) -> None:
        """Turns to the next address. After the last one it pauses, or raises Unreachable if the patience is over."""
        if self._heartbeat is not None or isinstance(fault, Standby):  # With a standby there, the run is not given up.
            self.renew_patience()
        self._addresses.append(self._addresses.pop(0))
        self._tries += 1
        if self.has_tried_all:
            if time.monotonic() - self._lost_at >= self.patience:
                raise self.unreachable(fault) from None
            time.sleep(RETRY_SECONDS)

    def unreachable(self, fault: OSError) -> Unreachable:
        return Unreachable(f"cannot reach a dispatcher at {self.address_text}: {fault}")
