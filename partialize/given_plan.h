#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "leeway/pddl/task.h"
#include "leeway/support/source_text.h"

namespace leeway::partialize {

struct GivenSide {
    enum class Kind : std::uint8_t { start, end, timed, helper };

    Kind kind = Kind::start;
    std::size_t index = 0;   // From 0. A step's is its place in the file.
    std::size_t offset = 0;  // In the source, as are the others below.
};

struct GivenOrdering {
    GivenSide before;
    GivenSide after;
    std::optional<stn::Time> gap;
    std::size_t offset = 0;
};

struct GivenLiteral {
    std::size_t index = 0;
    stn::Time time;
    std::size_t offset = 0;
};

// An ordered plan as a file has it, in the format of docs/plan-sources.md. Nothing says yet that it is valid.
struct GivenPlan {
    pddl::PrintedPlan printed;  // In the order of the file, at their `earliest_start`.
    bool has_starts = true;     // Every step has one.
    std::vector<GivenOrdering> orderings;
    std::vector<GivenLiteral> literals;
    std::size_t helper_count = 0;
    std::optional<stn::Time> separation;
    // The same steps, at the times from which `partialize` derived the orderings.
    std::optional<pddl::PrintedPlan> derived_from;
};

// Whether the text begins as a JSON object does, and so as no planner's output.
bool is_ordered_plan(const SourceText& source);

// Passes over upper bounds and orderings of inner points, which follow from the domain. Throws InputError.
GivenPlan read_given_plan(const SourceText& source, const pddl::Domain& domain, const pddl::Problem& problem);

// Adds `derived_from` to what `write_json` gave. The greedy method's choices depend on the times that it starts from,
// so only those times are sure to lead to the same orderings again.
std::string with_derivation(std::string json, const pddl::PrintedPlan& input);

}  // namespace leeway::partialize
