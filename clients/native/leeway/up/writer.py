# mypy: disable-error-code="import-untyped"
"""A problem as the PDDL that Leeway reads.

unified-planning's PDDLWriter is not used. It drops the bounds of numeric types, refuses timed goals and points inside
an action, and lists every ground fluent, which takes longer than all that Leeway does.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import product
from typing import Any

from unified_planning.model import DurativeAction, Effect, Fluent, FNode, OperatorKind, Problem, TimeInterval, Timing

from ..values import TICKS_PER_UNIT, time_text
from .features import Unsupported
from .names import Names

TICK = Fraction(1, TICKS_PER_UNIT)

_OPERATORS = {OperatorKind[kind]: word for kind, word in {
    "AND": "and", "OR": "or", "NOT": "not", "IMPLIES": "imply", "EQUALS": "=", "LE": "<=", "LT": "<",
    "PLUS": "+", "MINUS": "-", "TIMES": "*", "DIV": "/", "ALWAYS": "always", "SOMETIME": "sometime",
    "AT_MOST_ONCE": "at-most-once", "SOMETIME_BEFORE": "sometime-before", "SOMETIME_AFTER": "sometime-after"}.items()}


class Writer:
    """Has the texts as `domain` and `problem`. `metric` is the one that they state, if any."""

    def __init__(self, problem: Problem, names: Names, separate_writes: bool) -> None:
        self._source = problem
        self._separates_writes = separate_writes
        self._names = names
        self._mentioned: dict[Any, None] = {}  # The objects in expressions so far.
        self._assigned: set[Fluent] = set()
        self._changed: set[Fluent] = set()
        self.metric: Any = next((each for each in problem.quality_metrics
                                 if not each.is_oversubscription() and not each.is_temporal_oversubscription()), None)
        self._has_costs = self.metric is not None and (self.metric.is_minimize_action_costs()
                                                       or self.metric.is_minimize_sequential_plan_length())
        actions = [self._action(each) for each in problem.actions]
        constants = dict(self._mentioned)
        self.domain = self._domain(constants, actions)
        self.problem = self._problem([each for each in problem.all_objects if each not in constants])

    def expression(self, node: FNode) -> str:
        kind = node.node_type
        if kind is OperatorKind.OBJECT_EXP:
            self._mentioned[node.object()] = None
            return self._names.of(node.object())
        parts = [self.expression(each) for each in node.args]
        if kind is OperatorKind.FLUENT_EXP:
            return _list(self._names.of(node.fluent()), *parts)
        if kind is OperatorKind.PARAM_EXP:
            return self._names.of_variable(node.parameter())
        if kind is OperatorKind.VARIABLE_EXP:
            return self._names.of_variable(node.variable())
        if kind is OperatorKind.BOOL_CONSTANT:
            return "(and)" if node.is_true() else "(not (and))"
        if kind in (OperatorKind.INT_CONSTANT, OperatorKind.REAL_CONSTANT):
            return _number(node.constant_value())
        if kind in (OperatorKind.EXISTS, OperatorKind.FORALL):
            return _list(kind.name.lower(), f"({self._typed(node.variables())})", *parts)
        if kind is OperatorKind.IFF:
            return _list("and", _list("imply", *parts), _list("imply", *reversed(parts)))
        if kind not in _OPERATORS:
            raise Unsupported(f"Leeway does not support the expression {node}")
        return _list(_OPERATORS[kind], *parts)

    # The domain

    def _domain(self, constants: Iterable[Any], actions: list[str]) -> str:
        def declare(fluents: Iterable[Fluent]) -> list[str]:
            return [_list(self._names.of(each), self._typed(each.signature)) for each in fluents]

        types: list[Any] = self._source.user_types
        fluents = self._source.fluents
        facts = declare(each for each in fluents if each.type.is_bool_type())
        return "\n".join([
            "(define (domain unified-planning)",
            *_section("types", [f"{self._names.of(each)} - {self._names.of(each.father) if each.father else 'object'}"
                                for each in types]),
            *_section("constants", self._objects(constants)),
            *_section("predicates", facts),
            *_section("functions", declare(each for each in fluents if not each.type.is_bool_type())
                      + [_lock_of(each) for each in facts if self._separates_writes]
                      + ["(total-cost)"] * self._has_costs),
            *actions, ")\n"])

    def _objects(self, objects: Iterable[Any]) -> list[str]:
        return [f"{self._names.of(each)} - {self._names.of(each.type)}" for each in objects]

    def _typed(self, variables: Iterable[Any]) -> str:
        return " ".join(f"{self._names.of_variable(each)} - {self._names.of(each.type)}" for each in variables)

    def _action(self, action: Any) -> str:
        head = f"{self._names.of(action)} :parameters ({self._typed(action.parameters)})"
        costs = self._costs(action)
        if not isinstance(action, DurativeAction):
            effects = [text for each in action.effects for text in self._effect(each, "")]
            return (f" (:action {head}\n  :precondition {_list('and', *map(self.expression, action.preconditions))}\n"
                    f"  :effect {_list('and', *effects, *costs)})")
        conditions = [_list(when, self.expression(each))
                      for interval, nodes in action.conditions.items() for when in _times(interval) for each in nodes]
        effects = [text for timing, group in action.effects.items() for each in group
                   for text in self._effect(each, f"at {_point(timing)}")]
        for interval, group in action.continuous_effects.items():
            if (_point(interval.lower), _point(interval.upper)) != ("start", "end"):
                raise Unsupported(f"Leeway does not support a continuous effect over a part of {action.name}")
            effects += [text for each in group for text in self._effect(each, "at start")]
        effects += [_list("at start", each) for each in costs]
        return (f" (:durative-action {head}\n  :duration {self._duration(action)}\n"
                f"  :condition {_list('and', *conditions)}\n  :effect {_list('and', *effects)})")

    def _duration(self, action: DurativeAction) -> str:
        low, high = self.expression(action.duration.lower), self.expression(action.duration.upper)
        # An open interval has no shortest duration, so it is closed at the nearest time that Leeway can hold.
        if action.duration.is_left_open():
            low = _list("+", low, time_text(TICK))
        if action.duration.is_right_open():
            high = _list("-", high, time_text(TICK))
        return f"(= ?duration {low})" if low == high else f"(and (>= ?duration {low}) (<= ?duration {high}))"

    def _costs(self, action: Any) -> list[str]:
        if not self._has_costs:
            return []
        if self.metric.is_minimize_sequential_plan_length():
            return ["(increase (total-cost) 1)"]
        cost = self.metric.get_action_cost(action)
        return [] if cost is None else [f"(increase (total-cost) {self.expression(cost)})"]

    def _effect(self, effect: Effect, when: str) -> Iterator[str]:
        def timed(text: str) -> str:
            return _list(when, text) if when else text

        self._changed.add(effect.fluent.fluent())
        fluent, value = self.expression(effect.fluent), self.expression(effect.value)
        cases: list[tuple[list[str], str]]
        if effect.is_continuous_increase() or effect.is_continuous_decrease():
            cases = [([], f"({'increase' if effect.is_continuous_increase() else 'decrease'} {fluent} (* #t {value}))")]
        elif not effect.is_assignment():
            cases = [([], timed(_list("increase" if effect.is_increase() else "decrease", fluent, value)))]
        elif not effect.fluent.type.is_bool_type():
            self._assigned.add(effect.fluent.fluent())
            cases = [([], timed(_list("assign", fluent, value)))]
        elif effect.value.is_bool_constant():
            cases = [([], timed(fluent if effect.value.is_true() else _list("not", fluent)))]
        else:
            cases = [([value], timed(fluent)), ([_list("not", value)], timed(_list("not", fluent)))]
        if self._separates_writes and effect.fluent.type.is_bool_type():
            cases.append(([], timed(_list("assign", _lock_of(fluent), "0"))))
        for conditions, text in cases:
            if effect.is_conditional():
                conditions.append(self.expression(effect.condition))
            if conditions and when not in ("", "at start", "at end"):
                raise Unsupported(f"Leeway does not support a conditional effect inside an action: {effect}")
            if conditions:
                text = _list("when", timed(_list("and", *conditions)), text)
            yield _list("forall", f"({self._typed(effect.forall)})", text) if effect.is_forall() else text

    # The problem

    def _problem(self, objects: list[Any]) -> str:
        values = self._initial_values()
        init = [fluent if value.is_true() else _list("=", fluent, self.expression(value))
                for group in values.values() for fluent, value in group.items() if not value.is_false()]
        init += ["(= (total-cost) 0)"] * self._has_costs
        init += self._timed_effects()
        constraints = [*map(self.expression, self._source.trajectory_constraints), *self._timed_goals(),
                       *self._bounds(values)]
        return "\n".join([
            "(define (problem unified-planning) (:domain unified-planning)",
            *_section("objects", self._objects(objects)), *_section("init", init),
            f" (:goal {_list('and', *map(self.expression, self._source.goals))})",
            *_section("constraints", [_list("and", *constraints)] if constraints else []),
            *_section("metric", self._metric()), ")\n"])

    def _initial_values(self) -> dict[Fluent, dict[str, FNode]]:
        values: dict[Fluent, dict[str, FNode]] = {each: {} for each in self._source.fluents}
        for fluent, default in self._source.fluents_defaults.items():
            if not default.is_false():
                values[fluent] = dict.fromkeys(self._ground(fluent), default)
        for node, value in self._source.explicit_initial_values.items():
            values[node.fluent()][self.expression(node)] = value
        return values

    def _ground(self, fluent: Fluent) -> Iterator[str]:
        for args in product(*(map(self._names.of, self._source.objects(each.type)) for each in fluent.signature)):
            yield _list(self._names.of(fluent), *args)

    def _timed_effects(self) -> Iterator[str]:
        for timing, effects in self._source.timed_effects.items():
            for effect in (each for whole in effects for each in whole.expand_effect(self._source)):
                if not (timing.is_from_start() and effect.is_assignment() and effect.value.is_constant()
                        and not effect.is_conditional()):
                    raise Unsupported(f"Leeway does not support the timed effect {effect} at {timing}: "
                                      "it must assign a constant, with no condition")
                self._changed.add(effect.fluent.fluent())
                text = self.expression(effect.fluent)
                if not effect.value.is_bool_constant():
                    self._assigned.add(effect.fluent.fluent())
                    text = _list("=", text, self.expression(effect.value))
                elif self._separates_writes:
                    yield _list("at", time_text(timing.delay), _list("=", _lock_of(text), "0"))
                yield _list("at", time_text(timing.delay), _list("not", text) if effect.value.is_false() else text)

    def _timed_goals(self) -> Iterator[str]:
        for interval, goals in self._source.timed_goals.items():
            lower, upper = interval.lower, interval.upper
            if any(each.is_from_end() and each.delay for each in (lower, upper)):
                raise Unsupported(f"Leeway does not support a timed goal that counts back from the end: {interval}")
            # A closed interval also reads the state before the events at its first time.
            first = time_text(lower.delay if interval.is_left_open() else max(lower.delay - TICK, Fraction(0)))
            if lower.is_from_end():
                when = "at end"
            elif upper.is_from_end():
                when = f"hold-after {first}"
            else:
                when = f"hold-during {first} {time_text(max(upper.delay, TICK))}"
            yield from (_list(when, self.expression(each)) for each in goals)

    def _bounds(self, values: dict[Fluent, dict[str, FNode]]) -> Iterator[str]:
        """One constraint for each ground fluent, so that actions on different ones stay independent."""
        for fluent, defined in values.items():
            bounds = [(relation, bound) for relation, side in ((">=", "lower_bound"), ("<=", "upper_bound"))
                      if (bound := getattr(fluent.type, side, None)) is not None]
            if not bounds or fluent not in self._changed:
                continue
            if fluent in self._assigned and any(each not in defined for each in self._ground(fluent)):
                raise Unsupported(f"Leeway does not support bounds on {fluent.name}, which is assigned and lacks "
                                  "an initial value; give it a default")
            for each in defined:
                yield from (f"(always ({relation} {each} {_number(bound)}))" for relation, bound in bounds)

    def _metric(self) -> list[str]:
        if self.metric is None:
            return []
        if self._has_costs or self.metric.is_minimize_makespan():
            return ["minimize (total-cost)" if self._has_costs else "minimize (total-time)"]
        direction = "minimize" if self.metric.is_minimize_expression_on_final_state() else "maximize"
        return [f"{direction} {self.expression(self.metric.expression)}"]


def _list(*words: str) -> str:
    return f"({' '.join(filter(None, words))})"


def _lock_of(fact: str) -> str:
    """Returns a number that goes with the fact. PDDL keeps two assignments to a number apart, even equal ones."""
    return f"(last-write--{fact[1:]}"


def _section(name: str, lines: list[str]) -> list[str]:
    return [f" (:{name}", *(f"  {each}" for each in lines), " )"] if lines else []


def _number(value: int | Fraction) -> str:
    return str(value) if value.denominator == 1 else f"{Decimal(repr(float(value))):f}"


def _point(timing: Timing) -> str:
    if not timing.delay:
        return "start" if timing.is_from_start() else "end"
    if timing.is_from_start() != (timing.delay > 0):
        raise Unsupported(f"Leeway does not support EXTERNAL_CONDITIONS_AND_EFFECTS: {timing} is outside its action")
    return f"(+ start {time_text(timing.delay)})" if timing.is_from_start() else f"(- end {time_text(-timing.delay)})"


def _times(interval: TimeInterval) -> list[str]:
    """PDDL's `over` is open at both ends, so a closed end needs a condition of its own."""
    first, last = _point(interval.lower), _point(interval.upper)
    if first == last:
        return [f"at {first}"]
    return ([f"at {first}"] * (not interval.is_left_open())
            + ["over all" if (first, last) == ("start", "end") else f"over {first} {last}"]
            + [f"at {last}"] * (not interval.is_right_open()))
