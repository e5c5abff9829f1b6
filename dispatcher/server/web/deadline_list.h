#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/json/message_writer.h"

namespace leeway::web {

// The deadlines of a run that are not met. A revised network has only what was still to come, and may lack the
// constraints that it gave up on, so it alone does not tell.
class DeadlineList {
public:
    // Before a revision: keeps those whose events came late. Takes a pass over the plan.
    void keep_late(const dispatcher::Executive& executive, stn::Time now);
    // The worst of them, and the number of all. `status` has every step that waits.
    void write(const dispatcher::Executive& executive, const dispatcher::Status& status,
               dispatcher::MessageWriter& outlook) const;

private:
    enum class Standing : std::uint8_t { open, late, blocked, missed };

    struct Unmet {
        Standing standing = Standing::open;
        stn::Time due;
        std::optional<stn::Time> projected;  // Nothing for one that is missed, and has no event.
        stn::Timepoint event;
        const dispatcher::Ordering* ordering = nullptr;  // If it is of the present network.
        std::string text;                                // If it is not.
        std::vector<std::size_t> constraints;            // The trajectory constraints that it stands for.
    };

    static std::vector<Unmet> find_in_network(const dispatcher::Executive& executive, const dispatcher::Status& status);
    static void add_constraints(const dispatcher::Executive& executive, stn::Time now, std::vector<Unmet>& unmet);
    void add_kept(std::vector<Unmet>& unmet) const;

    std::vector<Unmet> kept_;
};

}  // namespace leeway::web
