# mypy: disable-error-code="import-untyped"
"""Which of unified-planning's problems Leeway takes."""

from __future__ import annotations

from unified_planning.model import AbstractProblem, Problem

from ..errors import InputError

# These metrics reward goals that a plan may leave out. They have no bearing on whether a plan is valid.
SOFT_GOALS = frozenset({"OVERSUBSCRIPTION", "TEMPORAL_OVERSUBSCRIPTION", "INT_NUMBERS_IN_OVERSUBSCRIPTION",
                        "REAL_NUMBERS_IN_OVERSUBSCRIPTION"})
FEATURES = SOFT_GOALS | frozenset("""
    ACTION_BASED SIMPLE_NUMERIC_PLANNING GENERAL_NUMERIC_PLANNING FLAT_TYPING HIERARCHICAL_TYPING
    INT_FLUENTS REAL_FLUENTS BOUNDED_TYPES UNDEFINED_INITIAL_NUMERIC
    CONTINUOUS_TIME INTERMEDIATE_CONDITIONS_AND_EFFECTS TIMED_EFFECTS TIMED_GOALS SELF_OVERLAPPING
    DURATION_INEQUALITIES STATIC_FLUENTS_IN_DURATIONS FLUENTS_IN_DURATIONS INT_TYPE_DURATIONS REAL_TYPE_DURATIONS
    NEGATIVE_CONDITIONS DISJUNCTIVE_CONDITIONS EQUALITIES EXISTENTIAL_CONDITIONS UNIVERSAL_CONDITIONS
    CONDITIONAL_EFFECTS FORALL_EFFECTS INCREASE_EFFECTS DECREASE_EFFECTS
    INCREASE_CONTINUOUS_EFFECTS DECREASE_CONTINUOUS_EFFECTS
    STATIC_FLUENTS_IN_BOOLEAN_ASSIGNMENTS STATIC_FLUENTS_IN_NUMERIC_ASSIGNMENTS
    FLUENTS_IN_BOOLEAN_ASSIGNMENTS FLUENTS_IN_NUMERIC_ASSIGNMENTS
    TRAJECTORY_CONSTRAINTS STATE_INVARIANTS
    ACTIONS_COST FINAL_VALUE MAKESPAN PLAN_LENGTH
    STATIC_FLUENTS_IN_ACTIONS_COST FLUENTS_IN_ACTIONS_COST INT_NUMBERS_IN_ACTIONS_COST REAL_NUMBERS_IN_ACTIONS_COST
""".split())


class Unsupported(InputError):
    """A problem or a plan has something that the other side cannot express. The message names it."""


def require_supported(problem: AbstractProblem) -> Problem:
    if not isinstance(problem, AbstractProblem):
        raise TypeError(f"expected a problem of unified-planning, not {problem!r}")
    # unified-planning also calls [start + 1, end] external. The writer refuses the points that really are.
    others = problem.kind.features - FEATURES - {"EXTERNAL_CONDITIONS_AND_EFFECTS"}
    if others or not isinstance(problem, Problem):
        raise Unsupported(f"Leeway does not support {', '.join(sorted(others)) or type(problem).__name__}")
    return problem
