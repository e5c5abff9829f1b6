add_library(leeway_test_kit STATIC exhaustive.cpp random_plans.cpp rich_plans.cpp tasks.cpp toy_plan.cpp)
target_include_directories(leeway_test_kit PUBLIC ..)
target_link_libraries(leeway_test_kit PUBLIC leeway::pddl leeway::partialize)
target_compile_definitions(leeway_test_kit PUBLIC LEEWAY_CONFIGS="${PROJECT_SOURCE_DIR}/configs")
leeway_test_options(leeway_test_kit cold)

# The true world of the tests on levels. It links nothing of the product, which it is there to judge.
add_library(leeway_test_levels STATIC level_bounds.cpp level_execution.cpp level_plan.cpp level_world.cpp
    random_levels.cpp)
target_include_directories(leeway_test_levels PUBLIC ..)
target_link_libraries(leeway_test_levels PRIVATE fmt::fmt)
leeway_test_options(leeway_test_levels cold)

add_library(leeway_test_level_runs STATIC level_runs.cpp)
target_link_libraries(leeway_test_level_runs PUBLIC leeway_test_kit leeway_test_levels leeway::sim PRIVATE fmt::fmt)
leeway_test_options(leeway_test_level_runs cold)
