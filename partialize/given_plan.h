#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "leeway/model/task.h"
#include "leeway/support/source_text.h"

namespace leeway::partialize {

struct GivenSide {
    enum class Kind : std::uint8_t { start, end, timed, helper };

    Kind kind = Kind::start;
    std::size_t index = 0;   // Zero-based. For a step, its position in the file.
    std::size_t offset = 0;  // Byte offset in the source.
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

// An ordered plan as read from a file, in the format of docs/plan-sources.md. It has not been validated.
struct GivenPlan {
    model::PrintedPlan printed;  // The steps in file order, each at its `earliest_start`.
    bool has_starts = true;      // Whether every step has an `earliest_start`.
    std::vector<GivenOrdering> orderings;
    std::vector<GivenLiteral> literals;
    std::size_t helper_count = 0;
    std::optional<stn::Time> separation;
    // The same steps, at the times from which `partialize` derived the orderings.
    std::optional<model::PrintedPlan> derived_from;
};

// Returns whether the text begins like a JSON object, which no planner's output does.
bool is_ordered_plan(const SourceText& source);

// Reads an ordered plan, without upper bounds and orderings of inner points: the domain gives those. Throws InputError.
GivenPlan read_given_plan(const SourceText& source, const model::Signature& domain, const model::Objects& objects);

// Adds `derived_from` to the output of `write_json`. The greedy method's choices depend on its input times, so only
// those times are sure to give the same orderings again.
std::string with_derivation(std::string json, const model::PrintedPlan& input);

}  // namespace leeway::partialize
