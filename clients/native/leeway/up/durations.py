# mypy: disable-error-code="import-untyped"
"""Exact durations. Leeway rounds to millionths, and unified-planning finds 0.333333 invalid where 1/3 is due."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from typing import Any

from unified_planning.model import Problem
from unified_planning.model.walkers import Simplifier
from unified_planning.plans import ActionInstance

from ..values import TICKS_PER_UNIT, to_ticks
from .writer import TICK


class Durations:
    def __init__(self, problem: Problem) -> None:
        self._simplifier = Simplifier(problem.environment, problem)  # It puts in the values of static fluents.
        self._given: dict[tuple[str, int], Fraction] = {}

    def remember(self, step: ActionInstance, duration: Fraction) -> None:
        if isinstance(duration, Fraction) and TICKS_PER_UNIT % duration.denominator:
            self._given[str(step), to_ticks(duration)] = duration

    def restore(self, step: ActionInstance, ticks: int) -> Fraction:
        """Returns the duration that was rounded to `ticks`: a bound of the action's, or one that a plan has given.

        A bound that depends on the state is unknown here. It is taken to be a simple fraction, if one is that near.
        """
        rounded = _from_ticks(ticks)
        if ticks % 1000 == 0:  # Only a fraction with a denominator over 1,000 can be rounded to this.
            return self._given.get((str(step), ticks), rounded) if self._given else rounded
        bounds = self._bounds(step)
        guesses = [rounded.limit_denominator(1000)] if None in bounds and ticks % 10 else []
        for each in self._given.get((str(step), ticks)), *bounds, *guesses:
            if each is not None and abs(each - rounded) < TICK:
                return each
        return rounded

    def allows(self, step: ActionInstance, duration: Fraction) -> bool:
        """Tests, with no tolerance, the bounds that do not depend on the state."""
        action: Any = step.action
        low, high = self._bounds(step)
        return ((low is None or (duration > low if action.duration.is_left_open() else duration >= low))
                and (high is None or (duration < high if action.duration.is_right_open() else duration <= high)))

    def _bounds(self, step: ActionInstance) -> list[Fraction | None]:
        action: Any = step.action
        nodes = [action.duration.lower, action.duration.upper]
        if not all(each.is_constant() for each in nodes):
            arguments = dict(zip(action.parameters, step.actual_parameters))
            nodes = [self._simplifier.simplify(each.substitute(arguments)) for each in nodes]
        return [Fraction(each.constant_value()) if each.is_constant() else None for each in nodes]


@lru_cache(maxsize=1024)
def _from_ticks(ticks: int) -> Fraction:
    return Fraction(ticks, TICKS_PER_UNIT)
