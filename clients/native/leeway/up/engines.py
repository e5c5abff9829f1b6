# mypy: disable-error-code="import-untyped"
"""Leeway's planner and validator, as engines of unified-planning."""

from __future__ import annotations

import time
import warnings
from fractions import Fraction
from typing import IO, Any

from unified_planning.engines import Engine, OptimalityGuarantee
from unified_planning.engines.mixins import OneshotPlannerMixin, PlanValidatorMixin
from unified_planning.engines.plan_validator import SequentialPlanValidator, TimeTriggeredPlanValidator
from unified_planning.engines.results import (FailedValidationReason, LogLevel, LogMessage, PlanGenerationResult,
                                              ValidationResult, ValidationResultStatus)
from unified_planning.engines.results import PlanGenerationResultStatus as Status
from unified_planning.environment import Environment, get_environment
from unified_planning.model import AbstractProblem, DurativeAction, Problem, ProblemKind
from unified_planning.model.problem_kind_versioning import LATEST_PROBLEM_KIND_VERSION
from unified_planning.plans import Plan, PlanKind

from ..errors import NoPlan
from .converter import Converter
from .features import FEATURES, SOFT_GOALS, Unsupported


def register(environment: Environment | None = None) -> None:
    """Adds the engines "leeway" and "leeway-validator" to an environment, by default the global one."""
    factory = get_environment(environment).factory
    for name, engine in ("leeway", Planner), ("leeway-validator", Validator):
        if name not in factory.engines:
            factory.add_engine(name, __name__, engine.__name__)


class Planner(Engine, OneshotPlannerMixin):  # type: ignore[misc]
    """The built-in planner. It aims at a short makespan, whatever the metric. The keywords are Leeway's settings."""

    def __init__(self, **settings: Any) -> None:
        Engine.__init__(self)
        OneshotPlannerMixin.__init__(self)
        self._settings = settings

    @property
    def name(self) -> str:
        return "leeway"

    @staticmethod
    def supported_kind() -> ProblemKind:
        return ProblemKind(FEATURES - SOFT_GOALS, version=LATEST_PROBLEM_KIND_VERSION)

    @staticmethod
    def supports(problem_kind: ProblemKind) -> bool:
        return bool(problem_kind <= Planner.supported_kind())

    @staticmethod
    def satisfies(optimality_guarantee: OptimalityGuarantee) -> bool:
        return optimality_guarantee is OptimalityGuarantee.SATISFICING

    def _solve(self, problem: AbstractProblem, heuristic: Any = None, timeout: float | None = None,
               output_stream: IO[str] | None = None) -> PlanGenerationResult:
        return self._solve_with_params(problem, heuristic, timeout, output_stream)

    def _solve_with_params(self, problem: AbstractProblem, heuristic: Any = None, timeout: float | None = None,
                           output_stream: IO[str] | None = None, warm_start_plan: Plan | None = None,
                           **others: Any) -> PlanGenerationResult:
        unused = {"heuristic": heuristic, "output_stream": output_stream, "warm_start_plan": warm_start_plan, **others}
        for name, value in unused.items():
            if value is not None:
                warnings.warn(f"Leeway's planner ignores {name}", stacklevel=3)
        if timeout is not None and timeout <= 0:
            return self._no_plan(Status.TIMEOUT, "there was no time to plan")
        settings = self._settings if timeout is None else {**self._settings, "planner_timeout": timeout}
        began = time.monotonic()
        result = self._plan(problem, settings, False)
        if _is_rejected(problem, result.plan) and result.plan.kind is PlanKind.TIME_TRIGGERED_PLAN:
            if timeout is not None:
                settings["planner_timeout"] = max(timeout - (time.monotonic() - began), 0.001)
            result = self._plan(problem, settings, True)
        if _is_rejected(problem, result.plan):
            return self._no_plan(Status.UNSOLVABLE_INCOMPLETELY, "unified-planning rejects the plan that was found, "
                                 "perhaps since Leeway forgives 0.0001 in numbers; Converter.to_leeway returns it")
        return result

    def _plan(self, problem: AbstractProblem, settings: dict[str, Any], separate_writes: bool) -> PlanGenerationResult:
        try:
            converter = Converter(problem, separate_writes=separate_writes)
            found = converter.to_leeway(**settings)
        except Unsupported as error:
            return self._no_plan(Status.UNSUPPORTED_PROBLEM, str(error))
        except NoPlan as error:
            return self._no_plan(_status_of(error.cause, converter.problem), str(error))
        if not _is_temporal(converter.problem):
            return PlanGenerationResult(Status.SOLVED_SATISFICING, converter.to_sequential(found), self.name)
        plan = converter.to_time_triggered(found)
        epsilon = converter.problem.epsilon
        if epsilon and (plan.extract_epsilon(converter.problem) or epsilon) < epsilon:
            return self._no_plan(Status.UNSOLVABLE_INCOMPLETELY, "the plan that was found has independent events that "
                                 "are closer than the problem's epsilon; Converter.to_leeway returns it")
        return PlanGenerationResult(Status.SOLVED_SATISFICING, plan, self.name)

    def _no_plan(self, status: Status, message: str) -> PlanGenerationResult:
        return PlanGenerationResult(status, None, self.name, log_messages=[LogMessage(LogLevel.INFO, message)])


def _is_rejected(problem: AbstractProblem, plan: Plan | None) -> bool:
    """Returns whether unified-planning's own validator, whose numbers are exact, finds the plan invalid."""
    if plan is None:
        return False
    judge = SequentialPlanValidator if plan.kind is PlanKind.SEQUENTIAL_PLAN else TimeTriggeredPlanValidator
    return bool(judge.supports(problem.kind) and judge(environment=problem.environment).validate(problem, plan).status
                is ValidationResultStatus.INVALID)


def _is_temporal(problem: Problem) -> bool:
    return bool(problem.timed_effects or problem.timed_goals
                or any(isinstance(each, DurativeAction) for each in problem.actions))


def _status_of(cause: str, problem: Problem) -> Status:
    # Against fixed times, "unreachable" may rest on Leeway's gaps and rounding, which the problem does not ask for.
    if cause == "unreachable" and not problem.timed_effects and not problem.timed_goals:
        return Status.UNSOLVABLE_PROVEN
    return {"out_of_time": Status.TIMEOUT, "too_large": Status.MEMOUT}.get(cause, Status.UNSOLVABLE_INCOMPLETELY)


class Validator(Engine, PlanValidatorMixin):  # type: ignore[misc]
    """The validator. It follows PDDL, where an event may not change what a simultaneous one reads.

    unified-planning allows that. So a plan that is valid only once Leeway has separated its events is left to
    unified-planning's own validator, and is UNKNOWN if that does not support the problem.
    """

    def __init__(self) -> None:
        Engine.__init__(self)

    @property
    def name(self) -> str:
        return "leeway-validator"

    @staticmethod
    def supported_kind() -> ProblemKind:
        return ProblemKind(FEATURES, version=LATEST_PROBLEM_KIND_VERSION)

    @staticmethod
    def supports(problem_kind: ProblemKind) -> bool:
        return bool(problem_kind <= Validator.supported_kind())

    @staticmethod
    def supports_plan(plan_kind: PlanKind) -> bool:
        return plan_kind in (PlanKind.SEQUENTIAL_PLAN, PlanKind.TIME_TRIGGERED_PLAN)

    def _validate(self, problem: AbstractProblem, plan: Any) -> ValidationResult:
        try:
            converter = Converter(problem, separate_writes=plan.kind is PlanKind.TIME_TRIGGERED_PLAN)
            verdict = converter.check(plan)
        except Unsupported as error:
            return ValidationResult(ValidationResultStatus.UNKNOWN, self.name, [LogMessage(LogLevel.ERROR, str(error))])
        if not verdict and plan.kind is PlanKind.TIME_TRIGGERED_PLAN:
            lenient = converter.check(plan, strict=False)
            if lenient:
                return self._defer(problem, plan, str(verdict.reason))
            verdict = lenient
        if verdict:
            values: Any = None if verdict.metric is None else {converter.metric: Fraction(str(verdict.metric))}
            return ValidationResult(ValidationResultStatus.VALID, self.name, metric_evaluations=values)
        result = ValidationResult(ValidationResultStatus.INVALID, self.name,
                                  [LogMessage(LogLevel.INFO, str(verdict.reason))],
                                  reason=FailedValidationReason.UNSATISFIED_GOALS)
        if verdict.step is not None and verdict.line is not None:
            steps = plan.actions if plan.kind is PlanKind.SEQUENTIAL_PLAN else [each[1] for each in plan.timed_actions]
            result.reason = FailedValidationReason.INAPPLICABLE_ACTION
            result.inapplicable_action = steps[verdict.line - 1]
        return result

    def _defer(self, problem: AbstractProblem, plan: Plan, reason: str) -> ValidationResult:
        result = ValidationResult(ValidationResultStatus.UNKNOWN, self.name)
        if TimeTriggeredPlanValidator.supports(problem.kind):
            result = TimeTriggeredPlanValidator(environment=problem.environment).validate(problem, plan)
        warning = LogMessage(LogLevel.WARNING, f"Leeway can run this plan, but by PDDL's rules {reason}")
        result.log_messages = [*(result.log_messages or ()), warning]
        return result
