# mypy: disable-error-code="import-untyped"
"""Plans of one problem, from unified-planning to Leeway and back."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import Any
from weakref import WeakKeyDictionary

from unified_planning import model, plans
from unified_planning.plans import ActionInstance, PartialOrderPlan, SequentialPlan, STNPlan, TimeTriggeredPlan

from ..dispatcher import Dispatcher, Release
from ..errors import InputError, InvalidPlan
from ..plan import Action, Plan, Verdict, check
from ..results import Run
from ..values import TICKS_PER_UNIT, Text, time_text
from . import stn
from .durations import Durations
from .features import Unsupported, require_supported
from .names import Names
from .stn import Step
from .writer import Writer

_PLAN_LINE = re.compile(r"^([\d.]+): \(([^()]*)\)(?: \[([\d.]+)\])?", re.MULTILINE)
_FINEST_TOLERANCE = 0.00001  # Events are simultaneous within a tenth of it, which is Leeway's unit of time.


class Converter:
    """Converts the plans of one problem, as the problem is now. Raises Unsupported for one that Leeway cannot take.

    `domain_pddl` and `problem_pddl` are what Leeway reads, and the positions in errors refer to them.

    PDDL lets two actions give a fact the same value at one time, and unified-planning does not. `separate_writes` keeps
    such effects apart, at the price of more orderings.
    """

    def __init__(self, problem: model.AbstractProblem, *, separate_writes: bool = False) -> None:
        self.problem = require_supported(problem)
        self._names = Names(self.problem)
        self._writer = Writer(self.problem, self._names, separate_writes)
        self._durations = Durations(self.problem)
        self._instances: WeakKeyDictionary[Plan, list[ActionInstance]] = WeakKeyDictionary()
        self._texts: dict[tuple[str, tuple[model.FNode, ...]], str] = {}  # Of ground actions.
        self.metric = self._writer.metric  # The one whose value `check` gives.
        self.domain_pddl = Text(self._writer.domain, "<domain>")
        self.problem_pddl = Text(self._writer.problem, "<problem>")

    def to_leeway(self, plan: plans.Plan | None = None, **settings: Any) -> Plan:
        """Takes a sequential, time-triggered, STN or partial-order plan. With none, Leeway's planner finds one.

        The constraints of the last two kinds are kept. The keywords are those of `leeway.Plan`.
        """
        if self.problem.epsilon:
            settings = {"epsilon": self.problem.epsilon, **settings}
        if plan is None:
            return Plan(self.domain_pddl, self.problem_pddl, **settings)
        if isinstance(plan, STNPlan):
            steps = self._earliest_steps(plan)
            instances, text = [each.instance for each in steps], self._write_steps(steps)
            settings = _merge(stn.to_settings(plan, steps, self._labels(instances)), settings)
        else:
            instances, text = self._write_plan(plan)
        made = Plan(self.domain_pddl, self.problem_pddl, Text(text, "<plan>"), **settings)
        self._instances[made] = instances
        return made

    def check(self, plan: SequentialPlan | TimeTriggeredPlan, *, strict: bool = True) -> Verdict:
        """Validates a plan as it is timed. Without `strict`, events that coincide may be put in any order that works,
        as `to_leeway` does. A verdict's `line` counts the plan's actions from 1."""
        if not isinstance(plan, (SequentialPlan, TimeTriggeredPlan)):
            raise Unsupported(f"only sequential and time-triggered plans are checked; give a {type(plan).__name__} "
                              "to to_leeway")
        text = Text(self._write_plan(plan)[1], "<plan>")
        for line, (start, step, duration) in enumerate(getattr(plan, "timed_actions", ()), 1):
            if _is_durative(step) and (duration is None or not self._durations.allows(step, duration)):
                return Verdict(False, reason=f"{self.pddl(step)} may not last {duration}", time=float(start),
                               step=self.pddl(step), line=line)
        return check(self.domain_pddl, self.problem_pddl, text, strict=strict, tolerance=_FINEST_TOLERANCE)

    def to_time_triggered(self, source: Plan | Run | Dispatcher) -> TimeTriggeredPlan:
        """Returns a plan's earliest schedule under its settings, or what a run has executed and how long that took."""
        if isinstance(source, Plan):
            steps = sorted(self._steps(source).values(), key=_by_time)
        elif isinstance(source, (Run, Dispatcher)):
            steps = [self._step(self._instance(*words.split()), float(start), float(duration or 0))
                     for start, words, duration in _PLAN_LINE.findall(source.to_pddl())]
        else:
            raise TypeError(f"expected Leeway's Plan, Run or Dispatcher, not {source!r}")
        return TimeTriggeredPlan([(each.start, each.instance, each.duration) for each in steps],
                                 self.problem.environment)

    def to_sequential(self, source: Plan | Run | Dispatcher) -> SequentialPlan:
        """Returns the actions in the order of their times. Raises Unsupported if the times themselves matter."""
        instances = [each for _, each, _ in self.to_time_triggered(source).timed_actions]
        if self.problem.timed_effects or self.problem.timed_goals or any(map(_is_durative, instances)):
            raise Unsupported("a SequentialPlan has no times, which durative actions, timed effects and timed goals "
                              "need; use to_time_triggered")
        return SequentialPlan(instances, self.problem.environment)

    def to_stn(self, plan: Plan) -> STNPlan:
        """Returns the plan's network, with the deadlines, release times and gaps of its settings."""
        if not isinstance(plan, Plan):
            raise TypeError(f"expected Leeway's Plan, not {plan!r}")
        return stn.from_network(plan.network(), self._steps(plan), self.problem.environment)

    def action_instance(self, step: Release | Action) -> ActionInstance:
        """Returns a new instance of the problem's own action, with its own objects."""
        if not isinstance(step, (Release, Action)):
            raise TypeError(f"expected Leeway's Release or Action, not {step!r}")
        return self._instance(step.action if isinstance(step, Release) else step.name, *step.args)

    def pddl(self, item: ActionInstance | model.FNode | model.Action | model.Fluent | model.Object | model.Type) -> str:
        """Returns what settings, readings and jobs call an item: "(fuel red)" for `fuel(red)`, "drive" for `drive`."""
        if isinstance(item, ActionInstance):
            key = item.action.name, item.actual_parameters
            if (text := self._texts.get(key)) is None:
                text = self._texts[key] = f"({' '.join(self._words(item))})"
            return text
        return self._writer.expression(item) if isinstance(item, model.FNode) else self._names.of(item)

    def __repr__(self) -> str:
        return f"<Converter for {self.problem.name or 'a problem'}>"

    def _words(self, step: ActionInstance) -> list[str]:
        return [self._names.of(step.action), *(self._names.of(each.object()) for each in step.actual_parameters)]

    def _labels(self, instances: Sequence[ActionInstance]) -> list[str]:
        seen: Counter[str] = Counter()
        labels = []
        for text in map(self.pddl, instances):
            seen[text] += 1
            labels.append(f"{text}#{seen[text]}")
        return labels

    def _write_plan(self, plan: plans.Plan) -> tuple[list[ActionInstance], str]:
        if isinstance(plan, SequentialPlan):
            return list(plan.actions), "".join(f"{self.pddl(each)}\n" for each in plan.actions)
        if isinstance(plan, TimeTriggeredPlan):
            steps = [Step(*each) for each in plan.timed_actions]
            return [each.instance for each in sorted(steps, key=_by_time)], self._write_steps(steps)
        if isinstance(plan, PartialOrderPlan):
            successors = plan.get_adjacency_list
            order: Any = plan.convert_to(plans.PlanKind.SEQUENTIAL_PLAN, self.problem)
            ids = {each: number for number, each in enumerate(order.actions, 1)}
            return list(ids), json.dumps({
                "steps": [{"id": number, "action": name, "args": args}
                          for number, (name, *args) in enumerate(map(self._words, ids), 1)],
                "orderings": [{"before": ids[first], "after": ids[second]}
                              for first, others in successors.items() for second in others]}, indent=0)
        if isinstance(plan, plans.Plan):
            raise Unsupported(f"Leeway does not support a {type(plan).__name__}")
        raise TypeError(f"expected a plan of unified-planning, not {plan!r}")

    def _write_steps(self, steps: Sequence[Step]) -> str:
        lines = []
        for start, instance, duration in steps:
            line = f"{_time_text(start)}: {self.pddl(instance)}"
            if duration is not None and (duration or _is_durative(instance)):
                self._durations.remember(instance, duration)
                line += f" [{_time_text(duration)}]"
            lines.append(line + "\n")
        return "".join(lines)

    def _earliest_steps(self, plan: STNPlan) -> list[Step]:
        if not plan.is_consistent():
            raise InvalidPlan("the STNPlan's constraints cannot all hold")
        schedule: Any = plan.convert_to(plans.PlanKind.TIME_TRIGGERED_PLAN, self.problem)
        steps = sorted((Step(*each) for each in schedule.timed_actions), key=_by_time)
        for step in steps:
            if step.duration is None and _is_durative(step.instance):
                raise InputError(f"the STNPlan has no node for the end of {step.instance}")
        return steps

    def _instance(self, name: str, *args: str) -> ActionInstance:
        return ActionInstance(self._names.find(model.Action, name),
                              [self._names.find(model.Object, each) for each in args])

    def _step(self, instance: ActionInstance, start: float, duration: float) -> Step:
        exact = self._durations.restore(instance, round(duration * TICKS_PER_UNIT)) if _is_durative(instance) else None
        return Step(Fraction(round(start * TICKS_PER_UNIT), TICKS_PER_UNIT), instance, exact)

    def _steps(self, plan: Plan) -> dict[int, Step]:
        """A plan that came from here gets its own instances back, since unified-planning compares them by identity."""
        if plan not in self._instances:
            self._instances[plan] = list(map(self.action_instance, plan.actions))
        # Leeway numbers the steps in an order of its own, which keeps that of steps that read the same.
        alike: dict[str, list[ActionInstance]] = {}
        for instance in reversed(self._instances[plan]):
            alike.setdefault(self.pddl(instance), []).append(instance)
        return {each.number: self._step(alike[str(each)].pop(), each.start, each.duration) for each in plan.actions}


def _time_text(time: Fraction) -> str:
    """A float is much faster than a Fraction, and holds millionths up to a billion."""
    return f"{near:.6f}" if abs(near := float(time)) < 1e9 else time_text(time)


def _by_time(step: Step) -> tuple[float, float]:
    return float(step.start), float(step.duration or 0)


def _is_durative(step: ActionInstance) -> bool:
    return isinstance(step.action, model.DurativeAction)


def _merge(own: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    """Adds an STN plan's constraints to the user's settings. Where both bound the same time, the tighter one holds."""
    merged = {**settings, "gaps": [*own["gaps"], *(settings.get("gaps") or ())]}
    if "deadline" in own:
        merged["deadline"] = min(each for each in (own["deadline"], settings.get("deadline")) if each is not None)
    actions = merged["actions"] = {key: dict(entry) for key, entry in (settings.get("actions") or {}).items()}
    for label, bounds in own["actions"].items():
        text = label.partition("#")[0]
        # A step's own entry would hide these.
        wider = [actions.get(key, {}) for key in (label, text, text.strip("()").split()[0], "*")]
        for key, tighter in ("release", max), ("deadline", min):
            if key in bounds:
                theirs = next((each[key] for each in wider if key in each), bounds[key])
                actions.setdefault(label, {})[key] = tighter(bounds[key], theirs)
    return merged
