// Readings and facts: which runs get them, and who is warned when no run can use one.

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/service/service.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/model/lookup.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

// The limit at a run's start. Other values get their warnings when they are next reported, or at the next start.
constexpr std::size_t max_news_warnings = 20;

std::string describe_mismatch(const Observation& observation, const NewsMismatch& mismatch) {
    return fmt::format("no open run can use {}: {}", excerpt(model::canonical(observation.variable), 200),
                       excerpt(mismatch.reason, 600));
}

}  // namespace

// A controller reports on its machine whatever the plans are, so a value is kept for later runs even if no open run can
// use it. Even a value that causes an error is kept, because a later domain may have its name.
void Service::route_news(const LinkEvent& event, const Observation& observation) {
    if (event.request->run && (!is_own_name(*event.request->run) || find_run(*event.request))) {
        route_command(event);
        return;
    }
    bool is_kept = false;
    try {
        is_kept = latest_news_.note(event.connection, observation);
    } catch (const InputError& error) {
        throw BadLine(error.what());
    }
    bool is_used = false;
    for (const RunNumber number : active_runs()) {
        if (knows_of(runs_.at(number).server().task(), observation)) {
            pass_on(event, number, true);
            is_used = true;
        }
    }
    if (is_used) {
        confirm(event);
    } else if (!is_kept) {
        throw BadLine("no active run can use this value, and it is beyond the limits on what is kept for later runs");
    } else if (event.request->wants_confirmation || !latest_news_.is_warned_of(observation)) {
        answer_unused_news(event, observation);
    }
}

void Service::answer_unused_news(const LinkEvent& event, const Observation& observation) {
    const std::optional<NewsMismatch> mismatch = find_mismatch(open_tasks(), observation);
    const bool is_first = mismatch && !latest_news_.is_warned_of(observation);
    if (mismatch && mismatch->is_mistake) {
        if (is_first) {
            log_mismatch(event.connection, observation, *mismatch);
        }
        throw BadLine(describe_mismatch(observation, *mismatch));
    }
    if (is_first) {
        warn_of_news(event.connection, observation, *mismatch);
    }
    if (event.request->wants_confirmation) {
        MessageWriter confirmation = MessageWriter("ok").flag("unused", true);
        answer(event.connection,
               mismatch ? confirmation.text("reason", describe_mismatch(observation, *mismatch)) : confirmation);
    }
}

// Checks the stored values against the open runs. News that came while no run was open could not be checked then.
void Service::warn_of_kept_news() {
    const std::vector<const model::Task*> tasks = open_tasks();
    std::size_t count = 0;
    for (const auto& [sender, observation] : latest_news_.list_unwarned()) {
        if (const std::optional<NewsMismatch> mismatch = find_mismatch(tasks, observation)) {
            warn_of_news(sender, observation, *mismatch);
            if (++count == max_news_warnings) {
                return;
            }
        }
    }
}

void Service::warn_of_news(ConnectionId sender, const Observation& observation, const NewsMismatch& mismatch) {
    log_mismatch(sender, observation, mismatch);
    MessageWriter warning("warning");
    warning.text("kind", "controller").text("message", describe_mismatch(observation, mismatch));
    answer(sender, warning.integers("ids", {}).text("run", name()));
}

void Service::log_mismatch(ConnectionId sender, const Observation& observation, const NewsMismatch& mismatch) {
    latest_news_.note_warning(observation);
    log_warning(fmt::format("{}: {}", peers_.at(sender).hello->name, describe_mismatch(observation, mismatch)));
}

std::vector<const model::Task*> Service::open_tasks() const {
    std::vector<const model::Task*> tasks;
    std::ranges::for_each(runs_, [&](const auto& run) { tasks.push_back(&run.second.server().task()); });
    return tasks;
}

}  // namespace leeway::dispatcher
