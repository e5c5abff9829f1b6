#pragma once

#include <cstdint>
#include <limits>
#include <set>
#include <span>

#include "leeway/pddl/timeline.h"

namespace leeway::partialize {

// Which effects fire in the input plan, and so when each variable is written.
class WriteLog {
public:
    struct Entry {
        std::uint32_t happening = 0;
        pddl::EventId event;
        bool value = false;  // Of a fact, afterwards.
    };

    // An empty log, in which every effect fires.
    WriteLog() = default;
    WriteLog(const pddl::Task& task, const pddl::Timeline& timeline);

    bool fires(const pddl::Effect& effect) const { return !unfired_.contains(&effect); }
    // The writes in the happenings from `first` up to, but without, `last`. A flow writes at its start and its end.
    std::span<const Entry> between(pddl::Variable variable, std::uint32_t first, std::uint32_t last) const;

private:
    std::set<const pddl::Effect*> unfired_;
    Rows<pddl::Variable, Entry> entries_;
};

inline constexpr std::uint32_t after_all = std::numeric_limits<std::uint32_t>::max();

}  // namespace leeway::partialize
