"""Leeway runs plans on robots that are never on time. Start with `Plan`, or with `Network`."""

from .dispatcher import Cancel, Decisions, Dispatcher, Done, Job, Release, RestoredAttempt, RunWarning, Snapshot
from .errors import EnvironmentFault, InputError, InvalidPlan, LeewayError, NoPlan
from .forecasts import Forecast, forecast
from .network import Conflict, ConflictError, Constraint, Network, Wait
from .plan import Action, Event, Ordering, Plan, Verdict, check
from .results import Run, Study
from .values import Text, Window, exact

__all__ = [
    "Action", "Cancel", "Conflict", "ConflictError", "Constraint", "Decisions", "Dispatcher", "Done",
    "EnvironmentFault", "Event", "Forecast", "InputError", "InvalidPlan", "Job", "LeewayError", "Network", "NoPlan",
    "Ordering", "Plan", "Release", "RestoredAttempt", "Run", "RunWarning", "Snapshot", "Study", "Text", "Verdict",
    "Wait", "Window", "check", "exact", "forecast",
]
