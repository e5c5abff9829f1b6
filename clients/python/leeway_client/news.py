"""Readings and facts, which age while they wait to be sent."""

from __future__ import annotations

import time
from dataclasses import dataclass, field

from .action import checked_reading
from .link import Message

MAX_AGE_SECONDS = 10_000_000


@dataclass(frozen=True)
class News:
    """A reading or a fact, with the age that it had when it was reported."""

    about: str
    message: Message
    age: float = 0
    reported_at: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        if not 0 <= self.age <= MAX_AGE_SECONDS:
            raise ValueError(f"the age of {self.about} must be from 0 to {MAX_AGE_SECONDS} seconds, not {self.age}")

    @classmethod
    def reading(cls, fluent: str, value: float, age: float = 0) -> News:
        return cls(fluent, {"type": "reading", "fluent": fluent, "value": checked_reading(fluent, value)}, age)

    @classmethod
    def fact(cls, fact: str, value: bool, age: float = 0) -> News:
        return cls(fact, {"type": "fact", "fact": fact, "value": bool(value)}, age)

    @property
    def measured_at(self) -> float:
        return self.reported_at - self.age

    def aged_by(self, seconds: float) -> Message:
        age = round(min(float(self.age) + seconds, MAX_AGE_SECONDS), 6)
        return {**self.message, "age": age} if age else self.message
