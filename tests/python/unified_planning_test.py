"""leeway.up, on all of unified-planning's own examples and on problems made here. Its validators are the oracle."""

import itertools
import os
import subprocess
import sys
import tempfile
import unittest
import warnings
from fractions import Fraction
from pathlib import Path

import unified_planning.shortcuts as up
from unified_planning.engines import PlanGenerationResultStatus as Status
from unified_planning.engines import FailedValidationReason, ValidationResultStatus
from unified_planning.engines.plan_validator import SequentialPlanValidator, TimeTriggeredPlanValidator
from unified_planning.environment import Environment
from unified_planning.model import TimepointKind
from unified_planning.plans import PartialOrderPlan, PlanKind, SequentialPlan, STNPlan, STNPlanNode, TimeTriggeredPlan
from unified_planning.test.examples import get_example_problems, multi_agent, tamp

import leeway
import leeway.up
from leeway.up import Converter, Unsupported

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = {**get_example_problems(), **multi_agent.get_example_problems(), **tamp.get_example_problems()}
ORIGIN, PLAN_END = STNPlanNode(TimepointKind.GLOBAL_START), STNPlanNode(TimepointKind.GLOBAL_END)
START, END = up.StartTiming(), up.EndTiming()

# By a feature that the refusal must name.
UNSUPPORTED = {
    "OBJECT_FLUENTS": ["basic_with_default_values", "robot_fluent_of_user_type",
                       "robot_fluent_of_user_type_with_int_id"],
    "BOOL_FLUENT_PARAMETERS": ["basic_bool_fluent_param"],
    "BOUNDED_INT_FLUENT_PARAMETERS": ["basic_int_fluent_param", "basic_bounded_int_action_param",
                                      "basic_unbounded_int_action_param"],
    "UNDEFINED_INITIAL_SYMBOLIC": ["basic_undef_bool"],
    "NON_LINEAR_CONTINUOUS_EFFECTS": ["robot_non_linear_continuous_1"],
    "PROCESSES": ["1d_movement", "boiling_water"],
    "HIERARCHICAL": ["htn-go", "htn-go-temporal"],
    "SCHEDULING": ["sched:basic", "sched:resource_set", "sched:symbolic", "sched:jobshop-ft06-operators"],
    "ACTION_BASED_MULTI_AGENT": ["ma-basic", "ma-loader", "ma_buttons"],
    "TAMP": ["tamp_feasible"],
}
SUPPORTED = {name: case for name, case in EXAMPLES.items() if not any(name in each for each in UNSUPPORTED.values())}
# Its "valid" plan raises a value from 1 to 2, and its goal is 1. unified-planning's validator rejects it too.
MISLABELLED = "basic_undef_numeric"
# An event changes what a simultaneous one reads. Leeway separates the two, unless an STN plan ties them together.
SIMULTANEOUS = {"temporal_conditional", "logistic"}
NOT_SOLVED = {"temporal_conditional", "matchcellar", "matchcellar_static_duration",  # Their actions must overlap.
              "durative_continuous_example"}  # It has no plan.


def setUpModule():
    up.get_environment().credits_stream = None
    leeway.up.register()


def oracle(problem, plan):
    """Returns unified-planning's verdict, or None for continuous effects, which it cannot judge."""
    if any("CONTINUOUS_EFFECTS" in each for each in problem.kind.features):
        return None
    validator = SequentialPlanValidator() if isinstance(plan, SequentialPlan) else TimeTriggeredPlanValidator()
    validator.skip_checks = True  # Both handle undefined numbers, and do not say so.
    return bool(validator.validate(problem, plan))


def validate(problem, plan):
    with up.PlanValidator(name="leeway-validator") as validator, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "We cannot establish")  # One test has a kind that overstates its problem.
        return validator.validate(problem, plan)


def solve(problem, **options):
    with up.OneshotPlanner(name="leeway") as planner:
        return planner.solve(problem, **options)


def valid_plans():
    return [(name, case.problem, plan) for name, case in SUPPORTED.items() if name != MISLABELLED
            for plan in case.valid_plans]


def earliest(stn, problem):
    return stn.convert_to(PlanKind.TIME_TRIGGERED_PLAN, problem)


def starts(plan):
    return {step: start for start, step, _ in plan.timed_actions}


def start_of(step):
    return STNPlanNode(TimepointKind.START, step)


def end_of(step):
    return STNPlanNode(TimepointKind.END, step)


def timed(*steps):
    return TimeTriggeredPlan([(Fraction(start), step, None if length is None else Fraction(length))
                              for start, step, length in steps])


def chores(duration=2, names=("a", "b")):
    """Returns a problem whose actions are independent, its action, and one step for each object."""
    problem = up.Problem("chores")
    kind = up.UserType("Chore")
    done = problem.add_fluent("done", up.BoolType(), default_initial_value=False, chore=kind)
    work = up.DurativeAction("work", chore=kind)
    work.set_fixed_duration(duration)
    work.add_effect(END, done(work.chore), True)
    problem.add_action(work)
    objects = [problem.add_object(name, kind) for name in names]
    for each in objects:
        problem.add_goal(done(each))
    return problem, work, [work(each) for each in objects]


def lasting(duration, *steps):
    return [(start_of(each), Fraction(duration), Fraction(duration), end_of(each)) for each in steps]


class Examples(unittest.TestCase):
    def assert_valid(self, problem, plan):
        verdict = oracle(problem, plan)
        self.assertTrue(Converter(problem).check(plan) if verdict is None else verdict, plan)

    def test_the_list_of_unsupported_examples_is_exact(self):
        expected = {name: feature for feature, names in UNSUPPORTED.items() for name in names}
        self.assertLessEqual(expected.keys(), EXAMPLES.keys())
        for name, case in EXAMPLES.items():
            with self.subTest(name):
                self.assertEqual(leeway.up.Validator.supports(case.problem.kind), name not in expected)
                if name in expected:
                    self.assertRaisesRegex(Unsupported, expected[name], Converter, case.problem)
                else:
                    Converter(case.problem)

    def test_valid_plans_are_valid(self):
        for name, problem, plan in valid_plans():
            with self.subTest(name):
                self.assertIs(validate(problem, plan).status, ValidationResultStatus.VALID)
                self.assertTrue(Converter(problem).check(plan, strict=False))
                self.assertEqual(Converter(problem).check(plan).valid, name not in SIMULTANEOUS)

    def test_invalid_plans_are_invalid(self):
        for name, case in SUPPORTED.items():
            for plan in case.invalid_plans + (case.valid_plans if name == MISLABELLED else []):
                with self.subTest(name, plan=plan):
                    self.assertIs(validate(case.problem, plan).status, ValidationResultStatus.INVALID)
                    self.assertFalse(Converter(case.problem).check(plan))
        self.assertFalse(oracle(SUPPORTED[MISLABELLED].problem, SUPPORTED[MISLABELLED].valid_plans[0]))

    def test_plans_that_lack_a_step_get_the_same_verdict(self):
        for name, problem, plan in valid_plans():
            steps = plan.actions if isinstance(plan, SequentialPlan) else plan.timed_actions
            for at in range(min(len(steps), 4)):
                shorter = type(plan)(steps[:at] + steps[at + 1:])
                if (expected := oracle(problem, shorter)) is not None:
                    with self.subTest(name, without=at):
                        self.assertEqual(bool(validate(problem, shorter)), expected)

    def test_metrics_have_the_same_values(self):
        for name, problem, plan in valid_plans():
            if problem.quality_metrics and not problem.kind.has_oversubscription():
                with self.subTest(name):
                    self.assertEqual(validate(problem, plan).metric_evaluations,
                                     SequentialPlanValidator().validate(problem, plan).metric_evaluations)

    def test_schedules_runs_and_networks_come_back_valid(self):
        for name, problem, plan in valid_plans():
            with self.subTest(name):
                converter = Converter(problem)
                ours = converter.to_leeway(plan)
                given = plan.actions if isinstance(plan, SequentialPlan) else list(starts(plan))
                self.assertCountEqual(starts(converter.to_time_triggered(ours)), given)
                stn = converter.to_stn(ours)
                for each in ours, ours.simulate(), converter.to_leeway(stn):
                    self.assert_valid(problem, converter.to_time_triggered(each))
                self.assert_valid(problem, earliest(stn, problem))
                rebuilt = STNPlan(stn.get_constraints())  # Its own solver must find the times that it was handed.
                self.assertTrue(rebuilt.is_consistent())
                self.assertEqual(starts(earliest(rebuilt, problem)), starts(earliest(stn, problem)))

    def test_its_own_partial_orders_and_networks_are_taken(self):
        for name, problem, plan in valid_plans():
            with self.subTest(name):
                converter = Converter(problem)
                if isinstance(plan, SequentialPlan):
                    for each in plan, plan.convert_to(PlanKind.PARTIAL_ORDER_PLAN, problem):
                        self.assert_valid(problem, converter.to_sequential(converter.to_leeway(each)))
                    continue
                stn = plan.convert_to(PlanKind.STN_PLAN, problem)
                if name in SIMULTANEOUS:
                    self.assertRaisesRegex(leeway.InvalidPlan, "conflict by 0.001", converter.to_leeway, stn)
                else:
                    self.assert_valid(problem, converter.to_time_triggered(converter.to_leeway(stn)))

    def test_the_planner_solves_them(self):
        for name, case in SUPPORTED.items():
            with self.subTest(name):
                if case.problem.kind.has_oversubscription():
                    self.assertFalse(leeway.up.Planner.supports(case.problem.kind))
                    continue
                result = solve(case.problem)
                if name in NOT_SOLVED:
                    self.assertEqual((result.status, result.plan), (Status.UNSOLVABLE_INCOMPLETELY, None))
                else:
                    self.assertIs(result.status, Status.SOLVED_SATISFICING)
                    self.assert_valid(case.problem, result.plan)


class Problems(unittest.TestCase):
    def assert_same_verdicts(self, problem, plans):
        expected = [oracle(problem, each) for each in plans]
        self.assertEqual(set(expected), {True, False})
        self.assertEqual([bool(validate(problem, each)) for each in plans], expected)

    def test_names_that_pddl_lacks_stay_apart(self):
        problem, work, steps = chores(names=["Box", "box", "BOX", "box_1", "and", "7 of 9", "é", "start", "at"])
        converter = Converter(problem)
        self.assertEqual([converter.pddl(each) for each in problem.all_objects],
                         ["box_2", "box", "box_3", "box_1", "and_1", "x_7_of_9", "x__", "start_1", "at"])
        self.assertEqual(converter.pddl(problem.fluent("done")(problem.object("Box"))), "(done box_2)")
        plan = converter.to_leeway(SequentialPlan(steps), actions={converter.pddl(steps[0]): {"release": 5}})
        with leeway.Dispatcher(plan) as dispatcher:
            first = dispatcher.step(0).releases
            self.assertCountEqual([converter.action_instance(each).actual_parameters for each in first],
                                  [each.actual_parameters for each in steps[1:]])
            dispatcher.finished(first[0])
            dispatcher.step(3)
            [(start, step, duration)] = converter.to_time_triggered(dispatcher).timed_actions
            self.assertEqual((start, step.action, duration), (0, work, 3))

    def test_a_fluent_may_have_any_name(self):
        for name in "at", "over", "not", "total-cost", "Increase", "always":
            with self.subTest(name):
                problem, work, steps = chores(names=["start", "end"])
                fluent = problem.add_fluent(name, up.BoolType(), default_initial_value=False, x=work.chore.type)
                problem.add_timed_effect(up.GlobalStartTiming(1), fluent(problem.object("end")), True)
                problem.set_initial_value(fluent(problem.object("start")), True)
                work.add_condition(START, fluent(work.chore))
                self.assert_same_verdicts(problem, [timed((0, steps[0], 2), (at, steps[1], 2)) for at in (0, 2)])

    def test_thirds_come_back_exact(self):
        problem, _, steps = chores(Fraction(1, 3))
        converter = Converter(problem)
        plan = converter.to_leeway()
        for back in (converter.to_time_triggered(plan), converter.to_time_triggered(plan.simulate()),
                     earliest(converter.to_stn(plan), problem)):
            self.assertEqual([each for _, _, each in back.timed_actions], [Fraction(1, 3)] * 2)
        self.assert_same_verdicts(problem, [timed(*((0, each, length) for each in steps))
                                            for length in ("1/3", "0.333333")])

    def test_a_fraction_that_depends_on_the_state_comes_back_exact(self):
        problem, work, _ = chores(names=["a"])
        speed = problem.add_fluent("speed", up.RealType(), default_initial_value=7)
        work.set_fixed_duration(up.Div(10, speed))
        work.add_increase_effect(END, speed, 1)
        self.assertEqual(solve(problem).plan.timed_actions[0][2], Fraction(10, 7))

    def test_an_open_duration_excludes_its_bounds(self):
        problem, work, [step] = chores(names=["a"])
        work.set_open_duration_interval(1, 2)
        self.assert_same_verdicts(problem, [timed((0, step, each)) for each in (1, "1.000001", "4/3", 2)])
        self.assertTrue(oracle(problem, solve(problem).plan))
        converter = Converter(problem)
        back = converter.to_time_triggered(converter.to_leeway(timed((0, step, "4/3"))))
        self.assertEqual(back, timed((0, step, "4/3")))

    def test_the_problems_epsilon_separates_dependent_events(self):
        problem, work, (a, b) = chores()
        work.add_condition(START, up.Or(up.Equals(work.chore, problem.object("a")),
                                        problem.fluent("done")(problem.object("a"))))
        problem.epsilon = Fraction(1, 4)
        self.assertEqual(sorted(starts(solve(problem).plan).values()), [0, Fraction(9, 4)])

    def test_bounds_of_types_hold(self):
        problem = up.Problem("counter")
        count = problem.add_fluent("count", up.IntType(0, 2), default_initial_value=1)
        more, less = up.InstantaneousAction("more"), up.InstantaneousAction("less")
        more.add_increase_effect(count, 1)
        less.add_decrease_effect(count, 1)
        problem.add_actions([more, less])
        self.assert_same_verdicts(problem, [SequentialPlan([each() for each in order])
                                            for order in itertools.product([more, less], repeat=3)])

    def test_a_boolean_may_be_assigned_an_expression(self):
        problem, work, [step] = chores(names=["a"])
        lit = problem.add_fluent("lit", up.BoolType(), default_initial_value=False)
        work.add_effect(START, lit, up.Not(lit))
        problem.add_goal(lit)
        again = [work(problem.object("a")) for _ in range(3)]
        self.assert_same_verdicts(problem, [timed(*((3 * at, again[at], 2) for at in range(count)))
                                            for count in (1, 2, 3)])

    def test_timed_goals_hold_when_they_should(self):
        at = up.GlobalStartTiming
        for interval, wanted in itertools.product(
                [up.TimePointInterval(at(5)), up.ClosedTimeInterval(at(5), at(7)), up.OpenTimeInterval(at(5), at(7)),
                 up.ClosedTimeInterval(at(5), up.GlobalEndTiming())], [True, False]):
            problem, _, [step] = chores(names=["a"])
            done = problem.fluent("done")(problem.object("a"))
            # With no event at an open interval's first time, the oracle misses the state that it begins in.
            problem.add_timed_effect(at(5), problem.add_fluent("rung", default_initial_value=False), True)
            problem.add_timed_goal(interval, done if wanted else up.Not(done))
            if wanted or not interval.upper.is_from_end():
                with self.subTest(interval=interval, wanted=wanted):
                    self.assert_same_verdicts(problem, [timed((start, step, 2)) for start in range(8)])

    def test_points_inside_an_action_reach_the_network(self):
        problem, work, [step] = chores(10, names=["a"])
        ready = problem.add_fluent("ready", up.BoolType(), default_initial_value=False)
        work.add_effect(up.StartTiming(3), ready, True)
        work.add_effect(END - 2, ready, False)
        use = up.DurativeAction("use")
        use.set_fixed_duration(3)
        use.add_condition(up.ClosedTimeInterval(up.StartTiming(1), END), ready)
        problem.add_action(use)
        other = use()
        self.assertTrue(problem.kind.has_external_conditions_and_effects())  # Wrongly so.
        plans = [timed((0, step, 10), (Fraction(at, 2), other, 3)) for at in range(14)]
        # In this one the use ends just as the fact goes. Leeway leaves that to a validator that declines this kind.
        self.assertIs(validate(problem, plans.pop(10)).status, ValidationResultStatus.UNKNOWN)
        self.assert_same_verdicts(problem, plans)
        converter = Converter(problem)
        stn = converter.to_stn(converter.to_leeway(timed((0, step, 10), (4, other, 3)), trust_durations=True))
        for gap in 1, 3, 4, 6:
            fixed = stn.get_constraints()
            fixed[start_of(step)].append((Fraction(gap), Fraction(gap), start_of(other)))
            self.assertEqual(STNPlan(fixed).is_consistent(), gap in (3, 4), gap)

    def test_a_point_outside_its_action_is_refused(self):
        problem, work, _ = chores()
        work.add_condition(END + 1, problem.fluent("done")(work.chore))
        self.assertRaisesRegex(Unsupported, "EXTERNAL_CONDITIONS_AND_EFFECTS", Converter, problem)

    def test_trajectory_constraints_hold(self):
        problem, _, (a, b) = chores()
        first, second = (problem.fluent("done")(each) for each in problem.all_objects)
        problem.add_trajectory_constraint(up.SometimeBefore(first, second))
        self.assertEqual([bool(validate(problem, timed((at, a, 2), (1, b, 2)))) for at in (0, 2)], [False, True])

    def test_a_timed_increase_is_refused(self):
        problem, _, _ = chores()
        level = problem.add_fluent("level", up.RealType(), default_initial_value=0)
        problem.add_increase_effect(up.GlobalStartTiming(1), level, 1)
        self.assertRaisesRegex(Unsupported, "timed effect level", Converter, problem)
        self.assertIs(solve(problem).status, Status.UNSUPPORTED_PROBLEM)


class Constraints(unittest.TestCase):
    def setUp(self):
        self.problem, self.work, (self.a, self.b) = chores()
        self.converter = Converter(self.problem)

    def convert(self, *constraints, **settings):
        return self.converter.to_leeway(STNPlan([*lasting(2, self.a, self.b), *constraints]), **settings)

    def allows(self, plan, first, second):
        constraints = self.converter.to_stn(plan).get_constraints()
        constraints[ORIGIN] += [(Fraction(time), Fraction(time), start_of(step))
                                for time, step in ((first, self.a), (second, self.b))]
        return STNPlan(constraints).is_consistent()

    def test_every_bound_of_an_stn_plan_is_kept(self):
        nodes = [ORIGIN, start_of(self.a), end_of(self.a), start_of(self.b), end_of(self.b)]
        cases = [(first, Fraction(3), Fraction(5), second) for first in nodes[:3] for second in nodes[3:]]
        cases += [(nodes[1], Fraction(-2), Fraction(1), nodes[3]), (ORIGIN, None, Fraction(5), PLAN_END)]
        for constraint in cases:
            exact, delay_proof = self.convert(constraint, trust_durations=True), self.convert(constraint)
            for first, second in itertools.product((0, 3), range(9)):
                given = STNPlan([*lasting(2, self.a, self.b), constraint, (ORIGIN, first, first, nodes[1]),
                                 (ORIGIN, second, second, nodes[3])])
                with self.subTest(constraint=constraint, first=first, second=second):
                    self.assertEqual(self.allows(exact, first, second), given.is_consistent())
                    self.assertLessEqual(self.allows(delay_proof, first, second), given.is_consistent())

    def test_a_network_with_helpers_keeps_every_pair_in_order(self):
        problem, work, steps = chores(names=[f"c{number}" for number in range(30)])
        level = problem.add_fluent("level", up.IntType(), default_initial_value=0)
        work.add_increase_effect(END, level, 1)
        look = up.DurativeAction("look", chore=work.chore.type)
        look.set_fixed_duration(1)
        look.add_condition(START, up.Equals(level, 30))
        problem.add_action(look)
        looks = [look(each) for each in problem.all_objects]
        converter = Converter(problem)
        plan = converter.to_leeway(timed(*((0, each, 2) for each in steps), *((3, each, 1) for each in looks)))
        self.assertIn("helper", [each.after.kind for each in plan.orderings])
        for late in steps[::14]:
            constraints = converter.to_stn(plan).get_constraints()
            constraints[ORIGIN].append((Fraction(10), None, start_of(late)))
            times = starts(earliest(STNPlan(constraints), problem))
            self.assertEqual({times[each] for each in looks}, {Fraction("12.001")})

    def test_a_network_is_in_the_problems_environment(self):
        environment = Environment()
        problem = up.Problem("empty", environment)
        converter = Converter(problem)
        self.assertIs(converter.to_stn(converter.to_leeway(SequentialPlan([], environment))).environment, environment)

    def test_a_run_keeps_them(self):
        run = self.convert((end_of(self.a), 4, None, start_of(self.b))).simulate(delay=(2, 2))
        self.assertEqual([start for start, _, _ in self.converter.to_time_triggered(run).timed_actions], [0, 8])

    def test_steps_that_read_the_same_keep_their_own(self):
        again = self.work(self.problem.object("a"))
        plan = self.convert(*lasting(2, again), (ORIGIN, 9, None, start_of(self.a)), (ORIGIN, 4, None, start_of(again)))
        self.assertEqual(starts(self.converter.to_time_triggered(plan)), {self.b: 0, again: 4, self.a: 9})

    def test_the_tighter_of_a_setting_and_a_constraint_holds(self):
        plan = self.convert((ORIGIN, 3, None, start_of(self.a)), (ORIGIN, 9, None, start_of(self.b)),
                            actions={"work": {"release": 5}})
        self.assertEqual(starts(self.converter.to_time_triggered(plan)), {self.a: 5, self.b: 9})

    def test_a_configuration_adds_to_them(self):
        config = leeway.Text('{"gaps": [{"from": "(work a)", "to": "(work b)", "min": 5}]}')
        plan = self.convert((ORIGIN, 1, None, start_of(self.a)), (start_of(self.a), 1, None, start_of(self.b)),
                            config=config)
        self.assertEqual(starts(self.converter.to_time_triggered(plan)), {self.a: 1, self.b: 8})

    def test_the_schedule_under_uncertain_durations_has_the_planned_ones(self):
        plan = self.convert((end_of(self.a), 1, None, start_of(self.b)), bounds=(0.5, 2))
        self.assertEqual(starts(self.converter.to_time_triggered(plan)), {self.a: 0, self.b: 3})

    def test_a_partial_order_is_kept(self):
        plan = self.converter.to_leeway(PartialOrderPlan({self.b: [self.a], self.a: []}))
        self.assertEqual(starts(self.converter.to_time_triggered(plan)), {self.b: 0, self.a: Fraction("2.001")})

    def test_what_cannot_be_kept_is_refused(self):
        self.assertRaisesRegex(Unsupported, "END PLAN", self.convert, (end_of(self.a), 3, None, PLAN_END))
        self.assertRaisesRegex(leeway.InvalidPlan, "cannot all hold", self.convert, (ORIGIN, None, 1, end_of(self.a)))
        self.assertRaisesRegex(Unsupported, "uncertain", self.converter.to_stn, self.convert(bounds=(0.5, 2)))
        self.assertRaisesRegex(Unsupported, "no times", self.converter.to_sequential, self.convert())


class Engines(unittest.TestCase):
    def test_only_a_proof_is_called_one(self):
        problem, work, _ = chores()
        ready = problem.add_fluent("ready", up.BoolType(), default_initial_value=False)
        work.add_condition(up.ClosedTimeInterval(START, END), ready)
        self.assertIs(solve(problem).status, Status.UNSOLVABLE_PROVEN)
        # This window is long enough for the problem, though not for Leeway's gaps.
        problem.add_timed_effect(up.GlobalStartTiming(1), ready, True)
        problem.add_timed_effect(up.GlobalStartTiming(Fraction("3.000001")), ready, False)
        self.assertIs(solve(problem).status, Status.UNSOLVABLE_INCOMPLETELY)

    def test_equal_effects_on_a_fact_are_kept_apart(self):
        problem, lit = up.Problem("lamps"), up.Fluent("lit")
        problem.add_fluent(lit, default_initial_value=False)
        for name in "a", "b":
            action = up.DurativeAction(name)
            action.set_fixed_duration(2)
            action.add_effect(START, lit, True)
            action.add_effect(END, done := problem.add_fluent(f"did_{name}", default_initial_value=False), True)
            problem.add_action(action)
            problem.add_goal(done)
        together = TimeTriggeredPlan([(Fraction(0), each(), Fraction(2)) for each in problem.actions])
        for judge in TimeTriggeredPlanValidator(), up.PlanValidator(name="leeway-validator"):
            self.assertIs(judge.validate(problem, together).status, ValidationResultStatus.INVALID)
            found = up.OneshotPlanner(name="leeway").solve(problem).plan
            self.assertIs(judge.validate(problem, found).status, ValidationResultStatus.VALID)

        problem.action("a").add_effect(END - 1, lit, False, condition=lit)
        self.assertRaisesRegex(Unsupported, "a conditional effect inside an action", Converter, problem)

    def test_a_goal_that_is_met_only_within_the_tolerance_is_not_solved(self):
        problem = up.Problem("tiny")
        level = problem.add_fluent("level", up.RealType(), default_initial_value=0)
        problem.add_goal(up.GE(level, Fraction(1, 10**5)))
        self.assertIs(up.OneshotPlanner(name="leeway").solve(problem).status, Status.UNSOLVABLE_INCOMPLETELY)

    def test_the_timeout_ends_an_endless_search(self):
        problem = up.Problem("parity")
        count = problem.add_fluent("count", up.IntType(), default_initial_value=0)
        for name, change in ("more", 2), ("less", -2):
            action = up.InstantaneousAction(name)
            action.add_increase_effect(count, change)
            problem.add_action(action)
        problem.add_goal(up.Equals(count, 1))
        for timeout in 0, 0.05:
            self.assertIs(solve(problem, timeout=timeout).status, Status.TIMEOUT)

    def test_the_step_at_fault_is_named(self):
        problem, work, (a, b) = chores()
        work.add_condition(START, up.Equals(work.chore, problem.object("a")))
        result = validate(problem, timed((5, b, 2), (0, a, 2)))
        self.assertEqual((result.reason, result.inapplicable_action), (FailedValidationReason.INAPPLICABLE_ACTION, b))
        self.assertIs(validate(problem, timed((0, a, 2))).reason, FailedValidationReason.UNSATISFIED_GOALS)

    def test_registering_twice_adds_nothing(self):
        before = list(up.get_environment().factory.preference_list)
        leeway.up.register()
        self.assertEqual(up.get_environment().factory.preference_list, before)


class Scripts(unittest.TestCase):
    def python(self, *words, folder=None):
        path = os.pathsep.join(os.path.abspath(each) for each in sys.path)
        return subprocess.run([sys.executable, "-B", *words], cwd=folder, capture_output=True, text=True,
                              env={**os.environ, "PYTHONPATH": path})

    def test_the_extra_is_optional(self):
        done = self.python("-c", "import sys; sys.modules['unified_planning'] = None\n"
                                 "import leeway; print('imported'); import leeway.up")
        self.assertEqual(done.stdout, "imported\n")
        self.assertIn("pip install", done.stderr)

    def test_the_example_writes_a_chart_of_a_late_run(self):
        with tempfile.TemporaryDirectory() as folder:
            done = self.python(ROOT / "examples/delayed_run.py", folder=folder)
            self.assertEqual(done.returncode, 0, done.stderr)
            self.assertRegex(done.stdout, r"success: planned 20\.0, took 2[1-9]")
            self.assertIn("kitchen", Path(folder, "delayed_run.html").read_text(encoding="utf-8"))
