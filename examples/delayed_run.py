"""From a unified-planning problem to a run with delays, and its chart. It writes delayed_run.html."""

from pathlib import Path

import unified_planning.shortcuts as up  # type: ignore[import-untyped]

import leeway.up

Robot, Room = up.UserType("Robot"), up.UserType("Room")
idle, clean = up.Fluent("idle", robot=Robot), up.Fluent("clean", room=Room)

sweep = up.DurativeAction("sweep", robot=Robot, room=Room)
sweep.set_fixed_duration(10)
sweep.add_condition(up.StartTiming(), idle(sweep.robot))
sweep.add_effect(up.StartTiming(), idle(sweep.robot), False)
sweep.add_effect(up.EndTiming(), idle(sweep.robot), True)
sweep.add_effect(up.EndTiming(), clean(sweep.room), True)

problem = up.Problem("cleaning")
problem.add_fluent(idle, default_initial_value=True)
problem.add_fluent(clean, default_initial_value=False)
problem.add_action(sweep)
for name in "red", "blue":
    problem.add_object(name, Robot)
for name in "hall", "kitchen", "office", "lab":
    problem.add_goal(clean(problem.add_object(name, Room)))

converter = leeway.up.Converter(problem)
plan = converter.to_leeway()  # Leeway's planner finds one. Or pass a plan from any engine.
run = plan.simulate(delay=(1.0, 1.5), seed=7)  # Each action takes up to half as long again.

print(converter.to_time_triggered(run))
print(f"{run.outcome}: planned {plan.makespan:.1f}, took {run.makespan:.1f}")
Path("delayed_run.html").write_text(run.to_html(), encoding="utf-8")
