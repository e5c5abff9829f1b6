#include "leeway/dispatcher/controller/bridges/ros_goal_status.h"

#include "leeway/dispatcher/controller/bridges/fields.h"

namespace leeway::bridges::ros {
namespace {

// How far feedback may arrive ahead of the list. A server lists a goal first, but on another topic.
constexpr WallTime max_list_delay = std::chrono::seconds(1);
// The least time for which a server, by default, still lists a goal after its end.
constexpr WallTime min_retention = std::chrono::seconds(10);

Uuid read_uuid(const JsonValue& value) {
    const std::string_view text = value.as_string();
    if (text.size() != 24 || !text.ends_with("==") || text.find_first_not_of('A') >= 21) {
        value.fail("expected a goal's UUID");
    }
    return Uuid(text);
}

}  // namespace

GoalStatus read_goal_status(const JsonValue& object) {
    const double number = number_at(object, "status").value_or(0);
    return number >= 0 && number <= static_cast<double>(GoalStatus::aborted)
               ? static_cast<GoalStatus>(static_cast<int>(number))
               : GoalStatus::unknown;
}

StatusList read_status_list(const JsonValue& message) {
    StatusList list;
    for (const JsonValue& item : message.member("status_list").items()) {
        list[read_uuid(item.member("goal_info").member("goal_id").member("uuid"))] = read_goal_status(item);
    }
    return list;
}

void GoalIdentifier::note_list(WallTime now, const StatusList& list) {
    if (is_decided_) {
        return;
    }
    for (const auto& [uuid, status] : list) {
        if (!before_.contains(uuid) && candidates_.size() < 2) {
            candidates_.insert(uuid);
        }
    }
    // The list with this goal may have been lost with the connection. The new list has the goal too, unless it expired.
    if (is_disconnected_) {
        if (now > last_feedback_ + min_retention) {
            candidates_.clear();
        }
        decide();
    }
}

void GoalIdentifier::note_feedback(WallTime now) {
    first_feedback_ = first_feedback_.value_or(now);
    last_feedback_ = now;
}

void GoalIdentifier::note_message(WallTime now) {
    if (!is_decided_ && !is_disconnected_ && !candidates_.empty() && first_feedback_ &&
        now >= *first_feedback_ + max_list_delay) {
        decide();
    }
}

// After a disconnection only a goal seen earlier may be chosen: a restarted server may have another client's goal.
void GoalIdentifier::note_disconnection() {
    is_disconnected_ = true;
    is_decided_ = is_decided_ || !first_feedback_ || candidates_.size() != 1;
}

void GoalIdentifier::decide() {
    is_decided_ = true;
    if (candidates_.size() == 1) {
        uuid_ = *candidates_.begin();
    }
}

}  // namespace leeway::bridges::ros
