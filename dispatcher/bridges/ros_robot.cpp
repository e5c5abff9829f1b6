#include "leeway/dispatcher/bridges/ros_robot.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/bridges/fields.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/protocol/log.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::bridges::ros {
namespace {

using dispatcher::MessageWriter;
using dispatcher::wall_span;

// A cancel that comes before the server has accepted the goal is dropped without a word.
constexpr WallTime cancel_interval = std::chrono::milliseconds(500);
constexpr std::chrono::milliseconds report_interval(1000);

// Of action_msgs/GoalStatus.
enum class Status : std::uint8_t { succeeded = 4, cancelled = 5, aborted = 6 };

controller::Identity identity_of(const Settings& settings, const RobotSettings& own, const std::string& token) {
    std::vector<std::string> actions;
    std::ranges::for_each(settings.goals, [&](const auto& goal) { actions.push_back(goal.first); });
    return {.name = own.agent, .agents = std::vector{own.agent}, .actions = actions, .token = token};
}

MessageWriter operation(std::string_view name) {
    return MessageWriter().text("op", name);
}

// A number, or a builtin_interfaces/Duration.
double seconds_of(const JsonValue& value) {
    return value.type() == JsonType::object
               ? number_at(value, "sec").value_or(0) + (number_at(value, "nanosec").value_or(0) / 1e9)
               : value.as_number();
}

// From rosbridge's own words, or from the fields that Nav2's results have.
std::string cause_in(const JsonValue& message) {
    const std::optional<JsonValue> values = given(message, "values");
    if (values && values->type() == JsonType::string) {
        return ": " + std::string(values->as_string());
    }
    std::string cause;
    for (const JsonValue& field :
         values && values->type() == JsonType::object ? values->members() : std::vector<JsonValue>()) {
        if (field.key() == "error_msg" && field.type() == JsonType::string && !field.as_string().empty()) {
            cause += ": " + std::string(field.as_string());
        } else if (field.key() == "error_code" && field.type() == JsonType::number) {
            cause += fmt::format(" (error {})", field.as_decimal());
        }
    }
    return cause;
}

}  // namespace

Robot::Robot(const Settings& settings, const RobotSettings& own, const std::string& token)
    : settings_(&settings), own_(&own), client_(identity_of(settings, own, token)) {
    client_.leave("");
}

void Robot::handle(WallTime now, const UplinkEvent& event) {
    if (event.kind == UplinkEvent::Kind::up) {
        dispatcher::log_info(fmt::format("{}: connected to rosbridge at {}", own_->agent, own_->url.address.text()));
        last_complaint_.clear();
        client_.arrive();
        for (const Sensor& sensor : own_->sensors) {
            MessageWriter message = operation("subscribe").text("topic", sensor.topic);
            message.integer("throttle_rate", report_interval.count()).integer("queue_length", 1);
            packets_.push_back({"", (sensor.type.empty() ? message : message.text("type", sensor.type)).line()});
        }
    } else if (event.kind == UplinkEvent::Kind::packet) {
        try {
            const SourceText source("its message", event.packet.text);
            take_message(now, JsonDocument(source));
        } catch (const InputError& error) {
            complain("passed over " + std::string(first_line(error.what())));
        }
    } else {
        // Its goals go on, and no later connection can hear of them or cancel them.
        for (const auto& entry : std::exchange(goals_, {})) {
            client_.lose(entry.second.id, "the connection to rosbridge is lost, and the goal may still be running");
        }
        values_.clear();
        packets_.clear();
        const std::string cause =
            fmt::format("rosbridge at {} is out of reach: {}", own_->url.address.text(), event.packet.text);
        complain(cause);
        client_.leave(cause);
    }
}

void Robot::take(WallTime now, const controller::Call& call) {
    if (const auto* assignment = std::get_if<controller::Assignment>(&call)) {
        unsent_.push_back(*assignment);
    } else if (const auto* recall = std::get_if<controller::Recall>(&call)) {
        if (std::erase_if(unsent_, [&](const auto& unsent) { return unsent.id == recall->id; }) > 0) {
            client_.confirm_recall(recall->id);
        } else if (const auto goal = goals_.find(goal_id(recall->id)); goal != goals_.end()) {
            goal->second.next_cancel = now;
            goal->second.due = now + wall_span(settings_->silence_seconds);
        }
    } else if (const auto* greeting = std::get_if<controller::Greeting>(&call)) {
        std::erase_if(goals_, [&](const auto& /*goal*/) { return greeting->voids_ids; });
        owes_values_ = true;
    }
}

void Robot::advance(WallTime now) {
    std::ranges::for_each(client_.take_calls(), [&](const controller::Call& call) { take(now, call); });
    std::erase_if(
        goals_, [&](const auto& entry) { return now >= entry.second.due && client_.is_acknowledged(entry.second.id); });
    for (auto& [id, goal] : goals_) {
        if (goal.next_cancel && now >= *goal.next_cancel) {
            goal.next_cancel = now + cancel_interval;
            packets_.push_back({"", operation("cancel_action_goal").text("id", id).text("action", goal.action).line()});
        }
        // A goal that is rejected, or has no server, may get no answer at all.
        if (now >= goal.due) {
            client_.lose(goal.id, fmt::format("{} has said nothing for {} s", goal.action, settings_->silence_seconds));
        }
    }
    if (std::ranges::none_of(goals_,
                             [&](const auto& entry) { return entry.second.next_cancel && now < entry.second.due; })) {
        std::ranges::for_each(std::exchange(unsent_, {}), [&](const auto& assignment) { send_goal(now, assignment); });
    }
    report_known_values(now);
}

void Robot::send_goal(WallTime now, const controller::Assignment& assignment) {
    try {
        const auto found = settings_->goals.find(assignment.action);
        if (found == settings_->goals.end()) {
            throw InputError("the configuration has no goal for it");
        }
        const GoalSettings& settings = found->second;
        const Blanks blanks{assignment, own_->agent, assignment.duration.units() / client_.speed(), settings_->places};
        const std::string action = settings.action.text(blanks);
        MessageWriter message = operation("send_action_goal").text("id", goal_id(assignment.id)).text("action", action);
        message.text("action_type", settings.type).json("args", settings.goal.json(blanks)).flag("feedback", true);
        packets_.push_back({"", message.line()});
        const double seconds = settings_->silence_seconds + (settings.gives_feedback ? 0 : blanks.seconds);
        goals_[goal_id(assignment.id)] = {assignment.id, action, &settings, now + wall_span(seconds)};
        dispatcher::log_info(fmt::format("{}: {} is a goal for {}", own_->agent, assignment.text(), action));
        if (settings.gives_feedback) {
            client_.commit(assignment.id);
        } else {
            client_.start(assignment.id);
        }
    } catch (const InputError& error) {
        client_.fail(assignment.id, error.what());
    }
}

void Robot::take_message(WallTime now, const JsonDocument& document) {
    const JsonValue message = document.root();
    const std::string name = text_at(message, "op");
    if (name == "publish") {
        take_publication(now, document);
    } else if (name == "status") {
        complain("rosbridge says: " + text_at(message, "msg"));
    } else if (const auto goal = goals_.find(text_at(message, "id")); goal == goals_.end()) {
        return;
    } else if (name == "action_feedback") {
        take_feedback(now, goal->second, document);
    } else if (name == "action_result") {
        take_result(goal->second, message);
        goals_.erase(goal);
        report_known_values(now);
    }
}

void Robot::take_feedback(WallTime now, Goal& goal, const JsonDocument& document) {
    goal.due = std::max(goal.due, now + wall_span(settings_->silence_seconds));
    client_.start(goal.id);
    if (goal.settings->remaining.empty() || now < goal.next_estimate) {
        return;
    }
    const std::optional<JsonValue> value = document.find("/values" + goal.settings->remaining);
    if (!value) {
        complain(fmt::format("the feedback of {} has no field {}", goal.action, goal.settings->remaining.substr(1)));
    } else if (const auto left = stn::Time::from_units(seconds_of(*value) * client_.speed()); left > stn::Time()) {
        // Nav2 says 0 when it has no estimate.
        goal.next_estimate = now + report_interval;
        client_.estimate(goal.id, *left);
    }
}

// `result` is true for goals that were aborted or cancelled too, so only the status tells.
void Robot::take_result(const Goal& goal, const JsonValue& message) {
    const auto is = [&](Status status) { return number_at(message, "status") == static_cast<double>(status); };
    if (is(Status::succeeded)) {
        client_.finish(goal.id);
    } else if (is(Status::cancelled) && goal.next_cancel) {
        client_.confirm_recall(goal.id);
    } else if (is(Status::cancelled) || is(Status::aborted)) {
        client_.fail(goal.id, (is(Status::aborted) ? "the goal was aborted" : "somebody else cancelled the goal") +
                                  cause_in(message));
    } else if (!flag_at(message, "result", true)) {
        client_.fail(goal.id, "rosbridge could not carry the goal out" + cause_in(message));
    } else {
        client_.lose(goal.id, "its result has no final status; this rosbridge may be too old");
    }
}

void Robot::take_publication(WallTime now, const JsonDocument& document) {
    const std::string topic = text_at(document.root(), "topic");
    for (const Sensor& sensor : own_->sensors) {
        const std::optional<JsonValue> field =
            sensor.topic == topic ? document.find("/msg" + sensor.field) : std::nullopt;
        if (!field && sensor.topic == topic) {
            complain(fmt::format("the messages on {} have no field {}", topic, sensor.field.substr(1)));
        }
        // What ROS has as NaN, for "not measured", comes as null.
        if (!field || field->type() == JsonType::null) {
            continue;
        }
        const double value = sensor.is_fact ? static_cast<double>(field->as_bool()) : field->as_number() * sensor.scale;
        const auto known = values_.find(&sensor);
        const bool is_due = known == values_.end() || known->second.value != value || known->second.is_next_due;
        values_[&sensor] = {value, now};
        if (is_due) {
            report(now, sensor, values_.at(&sensor));
        }
    }
}

// A reading from during an action does not show whether that action's effect is in it. So each level is sent again
// behind an end, with its age, and so is its next publication, which is the first from after the end.
void Robot::report_known_values(WallTime now) {
    const bool has_ended = client_.take_has_ended();
    const bool is_greeted = std::exchange(owes_values_, false);
    for (auto& [sensor, measurement] : values_) {
        const bool is_owed = is_greeted || (has_ended && !sensor->is_fact);
        measurement.is_next_due = measurement.is_next_due || is_owed;
        // With no connection, the client keeps the value for its next hello.
        if (is_owed || !client_.is_connected()) {
            report(now, *sensor, measurement);
        }
    }
}

void Robot::report(WallTime now, const Sensor& sensor, const Measurement& measurement) {
    if (sensor.is_fact) {
        client_.report_fact(now, sensor.variable, measurement.value != 0, now - measurement.time);
    } else {
        client_.report_reading(now, sensor.variable, measurement.value, now - measurement.time);
    }
}

std::string Robot::goal_id(WireId id) const {
    return fmt::format("leeway-{}-{}", client_.issuer(), id);
}

void Robot::complain(const std::string& complaint) {
    if (std::exchange(last_complaint_, complaint) != complaint) {
        dispatcher::log_warning(fmt::format("{}: {}", own_->agent, complaint));
    }
}

}  // namespace leeway::bridges::ros
