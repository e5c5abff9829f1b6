# mypy: disable-error-code="import-untyped"
"""STN plans: their constraints as Leeway's settings, and Leeway's network as one of them."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple, Union

from unified_planning.environment import Environment
from unified_planning.model import DurativeAction, TimepointKind
from unified_planning.model.delta_stn import DeltaNeighbors, DeltaSimpleTemporalNetwork
from unified_planning.plans import ActionInstance, STNPlan, STNPlanNode

from ..network import Network
from ..values import TICKS_PER_UNIT
from .features import Unsupported

Ticks = Union[int, Fraction]  # Whole wherever that is exact, since a Fraction is slow.
Gaps = dict[int, dict[int, Ticks]]  # gaps[a][b] is the least that b - a may be.

_ORIGIN, _END = 0, 1  # The positions of the plan's own start and end among the nodes.


class Step(NamedTuple):
    start: Fraction
    instance: ActionInstance
    duration: Fraction | None


def to_settings(plan: STNPlan, steps: Sequence[Step], labels: Sequence[str]) -> dict[str, Any]:
    """Returns `gaps`, `actions` and `deadline` for all constraints. `steps` fixes the durations.

    Leeway has release times only for starts and deadlines only for ends, so the other two are moved by the duration.
    """
    label = {step.instance: each for step, each in zip(steps, labels)}
    duration = {step.instance: step.duration or Fraction(0) for step in steps}
    gaps: dict[tuple[str, str], dict[str, Any]] = {}
    actions: dict[str, dict[str, float]] = defaultdict(dict)
    settings: dict[str, Any] = {}

    def event(node: Any) -> str:
        return f"{node.kind.name.lower()} of {label[node.action_instance]}"

    def offset(node: Any) -> Fraction:
        return duration[node.action_instance] if node.kind is TimepointKind.END else Fraction(0)

    for before, least, after in _lower_bounds(plan):
        first, second = before.action_instance, after.action_instance
        if least <= 0 and (before.kind is TimepointKind.GLOBAL_START or after.kind is TimepointKind.GLOBAL_END):
            continue  # True of every plan.
        if (before.kind, after.kind) == (TimepointKind.GLOBAL_END, TimepointKind.GLOBAL_START):
            settings["deadline"] = _round_up(-least)
        elif TimepointKind.GLOBAL_END in (before.kind, after.kind):
            raise Unsupported(f"Leeway cannot keep the constraint ({after}) - ({before}) >= {least}: "
                              "the plan's end can only have a deadline")
        elif first is None:
            entry = actions[label[second]]
            entry["release"] = max(entry.get("release", 0), -_round_up(offset(after) - least))
        elif second is None:
            entry = actions[label[first]]
            latest_end = _round_up(duration[first] - offset(before) - least)
            entry["deadline"] = min(entry.get("deadline", math.inf), latest_end)
        elif first is not second:
            ends = (event(before), event(after)) if least >= 0 else (event(after), event(before))
            gap = gaps.setdefault(ends, {"from": ends[0], "to": ends[1]})
            gap.update({"min": -_round_up(-least)} if least >= 0 else {"max": _round_up(-least)})
    return {**settings, "gaps": list(gaps.values()), "actions": dict(actions)}


def _lower_bounds(plan: STNPlan) -> Iterator[tuple[Any, Fraction, Any]]:
    # A constraint bounds its second node minus its first, although STNPlan's docstring has it the other way round.
    for first, constraints in plan.get_constraints().items():
        for low, high, second in constraints:
            if low is not None:
                yield first, low, second
            if high is not None:
                yield second, -high, first


def _round_up(time: Fraction) -> float:
    """Bounds are rounded outwards, so that rounding makes no conflict."""
    return math.ceil(time * TICKS_PER_UNIT) / TICKS_PER_UNIT


def from_network(network: Network, steps: Mapping[int, Step], environment: Environment) -> STNPlan:
    """`steps` has the earliest schedule, by the numbers in the names of the network's timepoints."""
    if any(each.contingent for each in network.constraints):
        raise Unsupported("an STNPlan has no uncertain durations; leave out the settings bounds, min and max")
    nodes = [STNPlanNode(TimepointKind.GLOBAL_START), STNPlanNode(TimepointKind.GLOBAL_END)]
    gaps: Gaps = defaultdict(dict)
    anchors: dict[str, int] = {}  # Each step's start node.
    for number, step in sorted(steps.items(), key=lambda item: _to_ticks(item[1].start)):
        start = anchors[str(number)] = len(nodes)
        nodes.append(STNPlanNode(TimepointKind.START, step.instance))
        if isinstance(step.instance.action, DurativeAction):
            nodes.append(STNPlanNode(TimepointKind.END, step.instance))
            length = _to_ticks(step.duration or Fraction(0))
            gaps[start][start + 1], gaps[start + 1][start] = length, -length
    others = _add_constraints(network, anchors, len(nodes), gaps)
    _eliminate(others, gaps)
    gaps[_ORIGIN][_END] = 0
    for start in anchors.values():
        _tighten(gaps, _ORIGIN, start, 0)
        gaps[start + 1 if _has_end(nodes, start) else start][_END] = 0
    return _build(nodes, gaps, environment)


def _has_end(nodes: list[STNPlanNode], start: int) -> bool:
    return start + 1 < len(nodes) and nodes[start + 1].kind is TimepointKind.END


def _to_ticks(time: Fraction) -> Ticks:
    whole, rest = divmod(time.numerator * TICKS_PER_UNIT, time.denominator)
    return time * TICKS_PER_UNIT if rest else whole


def _tighten(gaps: Gaps, before: int, after: int, least: Ticks) -> None:
    if before != after and least > gaps[before].get(after, -math.inf):
        gaps[before][after] = least


def _add_constraints(network: Network, starts: Mapping[str, int], node_count: int, gaps: Gaps) -> range:
    """Returns the positions that it has given to timepoints with no node: helpers, and points inside actions.

    A step's end counts from its start, so that the exact duration cannot conflict with the rounded one.
    """
    places: dict[str, tuple[int, Ticks]] = {"origin": (_ORIGIN, 0)}  # A node, and the time after it.
    fixed = {each.end: round(each.min * TICKS_PER_UNIT) for each in network.constraints
             if each.start == "origin" and each.min == each.max}
    next_position = node_count
    for name in network.timepoints:
        number, side, *_ = *name.split(" ", 2), ""
        if number in starts and side in ("start", "end"):
            start = starts[number]
            places[name] = start, round(gaps[start].get(start + 1, 0)) if side == "end" else 0
        elif name in fixed:
            places[name] = _ORIGIN, fixed[name]
        elif name not in places:
            places[name] = next_position, 0
            next_position += 1
    for each in network.constraints:
        (first, first_offset), (second, second_offset) = places[each.start], places[each.end]
        if each.min > -math.inf:
            _tighten(gaps, first, second, round(each.min * TICKS_PER_UNIT) + first_offset - second_offset)
        if each.max < math.inf:
            _tighten(gaps, second, first, second_offset - first_offset - round(each.max * TICKS_PER_UNIT))
    return range(node_count, next_position)


def _eliminate(points: range, gaps: Gaps) -> None:
    """Replaces each point by the constraints that it implies between its neighbours."""
    sources: dict[int, set[int]] = {each: {_ORIGIN} for each in points}
    for point in points:
        _tighten(gaps, _ORIGIN, point, 0)
    for before, row in gaps.items():
        for after in row:
            if after in sources:
                sources[after].add(before)
    for point in points:
        row = gaps.pop(point, {})
        for before in sources.pop(point):
            if point in gaps.get(before, ()):
                gap = gaps[before].pop(point)
                for after, least in row.items():
                    _tighten(gaps, before, after, gap + least)
                    if after in sources:
                        sources[after].add(before)


def _earliest_times(count: int, gaps: Gaps) -> list[Ticks]:
    """Bellman-Ford. The network is consistent, and its nodes are nearly in order, so few are visited twice."""
    times: list[Ticks] = [0] * count
    queue, queued = deque(range(count)), [True] * count
    while queue:
        before = queue.popleft()
        queued[before] = False
        for after, least in gaps[before].items():
            if times[before] + least > times[after]:
                times[after] = times[before] + least
                if not queued[after]:
                    queued[after] = True
                    queue.append(after)
    return times


def _build(nodes: list[STNPlanNode], gaps: Gaps, environment: Environment) -> STNPlan:
    """STNPlan's public constructor takes quadratic time, so it gets a network that is already solved."""
    @cache
    def negated(ticks: Ticks) -> Fraction:
        return Fraction(-ticks, TICKS_PER_UNIT)

    neighbours: dict[STNPlanNode, Any] = {}
    distances: dict[STNPlanNode, Fraction] = {}
    # These are filled afterwards, or the constructor would copy all constraints just to find an environment.
    plan = STNPlan([], environment, _stn=DeltaSimpleTemporalNetwork(neighbours, distances))
    for position, node in enumerate(nodes):
        chain = None
        for after, least in gaps[position].items():
            chain = DeltaNeighbors(nodes[after], negated(least), chain)
        neighbours[node] = chain
    distances.update(zip(nodes, map(negated, _earliest_times(len(nodes), gaps))))
    return plan
