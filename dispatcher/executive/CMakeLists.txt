leeway_library(executive
    executive.cpp
    executive_extensions.cpp
    executive_goal_jobs.cpp
    executive_jobs.cpp
    executive_queued_steps.cpp
    executive_revisions.cpp
    executive_snapshots.cpp
    executive_turns.cpp
    failure_ledger.cpp
    messages.cpp
    network_export.cpp
    queued_steps.cpp
    recorded_decisions.cpp
    release_decider.cpp
    rewind_point.cpp
    run_completion.cpp
    run_view.cpp
    unmodelled_facts.cpp
    wait_choice.cpp
    wait_reason.cpp
    warning_registry.cpp
    jobs/bookings.cpp
    jobs/borrowing.cpp
    jobs/dependent_jobs.cpp
    jobs/job_messages.cpp
    jobs/job_problem.cpp
    jobs/job_registry.cpp
    jobs/stuck_work.cpp
    jobs/timetable.cpp
    jobs/turn_problem.cpp
    jobs/work_in_hand.cpp
    lookahead/chain_summaries.cpp
    lookahead/lookahead_monitor.cpp
    lookahead/lookahead_snapshots.cpp
    lookahead/pending_accesses.cpp
    lookahead/prediction.cpp
    lookahead/safe_order.cpp
    lookahead/trial_execution.cpp
    lookahead/use_collector.cpp
    lookahead/variable_groups.cpp
    revision/compiled_revision.cpp
    revision/extensible_task.cpp
    revision/plan_extension.cpp
    revision/plan_match.cpp
    revision/plan_tail.cpp
    revision/repair_context.cpp
    revision/revision_snapshots.cpp
    revision/soft_deadlines.cpp
    timing/deadline_watch.cpp
    timing/deadlines.cpp
    timing/derived_edges.cpp
    timing/epsilon_separator.cpp
    timing/guards.cpp
    timing/intermediate_event_timers.cpp
    timing/late_constraints.cpp
    timing/network_edges.cpp
    timing/overruns.cpp
    timing/projection.cpp
    timing/release_oracle.cpp
    timing/rigid_horizon.cpp
    timing/run_network.cpp
    timing/timing_snapshots.cpp
    timing/unmet_timing_constraints.cpp
    timing/wakeup_queue.cpp
)
leeway_split_batch(leeway_executive 7) # So that an edit and the tests take under half a minute.
target_link_libraries(leeway_executive PUBLIC leeway::monitor PRIVATE fmt::fmt)

# For this library and the hot ones above it.
leeway_precompile(executive hot <leeway/dispatcher/executive/executive.h>)
target_include_directories(leeway_executive_headers PRIVATE $<TARGET_PROPERTY:leeway_executive,INCLUDE_DIRECTORIES>)
leeway_use_precompiled(leeway_executive executive)
