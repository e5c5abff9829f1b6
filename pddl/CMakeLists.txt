leeway_library(pddl
    action_reader.cpp
    counters.cpp
    declarations.cpp
    derivations.cpp
    domain_reader.cpp
    flowing_bounds.cpp
    formula_grounder.cpp
    formula_reader.cpp
    grounding.cpp
    plan_reader.cpp
    problem_reader.cpp
    problem_writer.cpp
    reachability.cpp
    step_scanner.cpp
    syntax.cpp
)
target_link_libraries(leeway_pddl PUBLIC leeway::model PRIVATE fmt::fmt)
