#pragma once

#include <cstdint>
#include <limits>
#include <set>
#include <span>

#include "leeway/model/timeline.h"

namespace leeway::partialize {

// A log of the effects that fire in the input plan, and so of when each variable is written.
class WriteLog {
public:
    struct Entry {
        std::uint32_t happening = 0;
        model::EventId event;
        bool value = false;  // For a fact, its value after the happening.
    };

    // An empty log, in which every effect fires.
    WriteLog() = default;
    WriteLog(const model::Task& task, const model::Timeline& timeline);

    bool fires(const model::Effect& effect) const { return !unfired_.contains(&effect); }
    // Returns the writes in the happenings [first, last). A flow writes at its start and its end.
    std::span<const Entry> between(model::Variable variable, std::uint32_t first, std::uint32_t last) const;

private:
    std::set<const model::Effect*> unfired_;
    Rows<model::Variable, Entry> entries_;
};

inline constexpr std::uint32_t after_all = std::numeric_limits<std::uint32_t>::max();

}  // namespace leeway::partialize
