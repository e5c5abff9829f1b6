"""Leeway's clients: a Controller performs a robot's actions, and an Operator gives jobs and commands to a run."""

from .action import Action, Cancelled
from .controller import Controller, Outcome
from .errors import DifferentRun, OutcomeUnknown, Rejected, RunOver
from .link import Refused, Unreachable
from .operators import AsyncOperator, Operator
from .results import (Done, Event, Explanation, Job, Revised, RunningAction, RunWarning, ServiceRun, Status, Window,
                      Withdrawn)

__all__ = ["Action", "AsyncOperator", "Cancelled", "Controller", "DifferentRun", "Done", "Event", "Explanation", "Job",
           "Operator", "Outcome", "OutcomeUnknown", "Refused", "Rejected", "Revised", "RunOver", "RunWarning",
           "RunningAction", "ServiceRun", "Status", "Unreachable", "Window", "Withdrawn"]
