#include "leeway/dispatcher/controller/bridges/ros_robot.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/controller/bridges/fields.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::bridges::ros {
namespace {

using dispatcher::MessageWriter;
using dispatcher::wall_span;

// The interval at which a cancel is repeated. A cancel is silently dropped until the server has accepted the goal.
constexpr WallTime cancel_interval = std::chrono::milliseconds(500);
// How long a cancel may have no visible effect before the operator is warned.
constexpr std::chrono::seconds max_cancel_delay(5);
// The return code of action_msgs/CancelGoal for an unknown goal.
constexpr double unknown_goal_code = 2;

MessageWriter operation(std::string_view name) {
    return MessageWriter().text("op", name);
}

Packet cancel_by_id(const std::string& id, const std::string& action) {
    return {"", operation("cancel_action_goal").text("id", id).text("action", action).line()};
}

controller::Identity robot_identity(const Settings& settings, const std::string& agent, const std::string& token) {
    controller::Identity identity = controller::identity_of(agent, settings.goals, token, /*follows_pauses=*/false);
    identity.takes_unknown_cancels = true;
    return identity;
}

// Reads a number, or a builtin_interfaces/Duration.
double seconds_of(const JsonValue& value) {
    return value.type() == JsonType::object
               ? number_at(value, "sec").value_or(0) + (number_at(value, "nanosec").value_or(0) / 1e9)
               : value.as_number();
}

// Returns a failure's cause, from rosbridge's own message or from the error fields of Nav2's results.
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
    : settings_(&settings),
      own_(&own),
      max_silence_(wall_span(settings.silence_seconds)),
      client_(robot_identity(settings, own.agent, token)) {
    client_.leave("");
}

void Robot::handle(WallTime now, const UplinkEvent& event) {
    if (event.kind == UplinkEvent::Kind::up) {
        connect(now);
    } else if (event.kind == UplinkEvent::Kind::packet) {
        try {
            const SourceText source("its message", event.packet.text);
            take_message(now, JsonDocument(source));
            for (auto& [id, goal] : goals_) {
                goal.identifier.note_message(now);
            }
        } catch (const InputError& error) {
            client_.warn_once("passed over " + std::string(first_line(error.what())));
        }
    } else {
        disconnect(fmt::format("rosbridge at {} is out of reach: {}", own_->url.address.text(), event.packet.text));
    }
}

void Robot::connect(WallTime now) {
    dispatcher::log_info(fmt::format("{}: connected to rosbridge at {}", own_->agent, own_->url.address.text()));
    client_.arrive();
    subscriptions_.emplace(now, own_->sensors);
    for (auto& [id, goal] : goals_) {
        goal.due = now + max_silence_;
        goal.cancel_due = goal.cancel_due ? std::optional<WallTime>(now + max_cancel_delay) : std::nullopt;
        if (goal.is_followed()) {
            subscriptions_->watch(now, goal.action);
        }
    }
    subscriptions_->send_requests(now, packets_);
}

void Robot::disconnect(const std::string& cause) {
    for (auto& [id, goal] : goals_) {
        goal.is_detached = true;
        goal.identifier.note_disconnection();
        client_.lose(goal.id, fmt::format("the connection to rosbridge is lost, and the goal may still be running; {}",
                                          goal.is_followed() ? "its server will be asked once rosbridge is back"
                                                             : "it cannot be told from other goals of its server"));
    }
    subscriptions_.reset();
    values_.clear();
    packets_.clear();
    client_.warn_once(cause);
    client_.leave(cause);
}

void Robot::take(WallTime now, const controller::Call& call) {
    if (const auto* assignment = std::get_if<controller::Assignment>(&call)) {
        unsent_.push_back(*assignment);
    } else if (const auto* cancel_request = std::get_if<controller::CancelRequest>(&call)) {
        if (std::erase_if(unsent_, [&](const auto& unsent) { return unsent.id == cancel_request->id; }) > 0) {
            client_.confirm_cancel(cancel_request->id);
        } else if (const auto goal = goals_.find(goal_id(cancel_request->id)); goal != goals_.end()) {
            goal->second.next_cancel = now;
            goal->second.cancel_due = now + max_cancel_delay;
            goal->second.due = now + max_silence_;
        } else if (subscriptions_) {
            // An earlier process may have sent this goal. Its action's name is lost, but rosbridge goes by the id.
            packets_.push_back(cancel_by_id(goal_id(cancel_request->id), ""));
        }
    } else if (const auto* greeting = std::get_if<controller::Greeting>(&call)) {
        std::erase_if(goals_, [&](const auto& /*goal*/) { return greeting->voids_ids; });
        must_send_values_ = true;
    }
}

void Robot::advance(WallTime now) {
    std::ranges::for_each(client_.take_calls(), [&](const controller::Call& call) { take(now, call); });
    if (!subscriptions_) {
        return;
    }
    std::erase_if(
        goals_, [&](const auto& entry) { return now >= entry.second.due && client_.is_acknowledged(entry.second.id); });
    for (auto& [id, goal] : goals_) {
        advance_goal(now, id, goal);
    }
    const auto is_being_cancelled = [&](const auto& entry) {
        return entry.second.next_cancel && now < entry.second.due && entry.second.is_followed();
    };
    if (std::ranges::none_of(goals_, is_being_cancelled)) {
        while (!unsent_.empty() && send_goal(now, unsent_.front())) {
            unsent_.erase(unsent_.begin());
        }
    }
    subscriptions_->send_requests(now, packets_);
    for (const std::string& topic : subscriptions_->take_silent(now, max_silence_)) {
        client_.warn_once(fmt::format("nothing has come on {} for {} s; check its name and type, and rosbridge's log",
                                      topic, settings_->silence_seconds));
    }
    report_known_values(now);
}

void Robot::advance_goal(WallTime now, const std::string& id, Goal& goal) {
    if (goal.next_cancel && now >= *goal.next_cancel && (goal.is_followed() || now < goal.due)) {
        goal.next_cancel = now + cancel_interval;
        send_cancel(id, goal);
    }
    if (goal.cancel_due && now >= *goal.cancel_due) {
        goal.cancel_due.reset();
        warn_of_ignored_cancel(goal);
    }
    if (now >= goal.due) {
        const bool may_be_rejected = goal.settings->gives_feedback && !goal.has_feedback;
        client_.lose(goal.id, fmt::format("{} has said nothing for {} s{}", goal.action, settings_->silence_seconds,
                                          may_be_rejected ? "; a rosbridge from before February 2026 does not report "
                                                            "that a goal is rejected, or has no server"
                                                          : ""));
    } else if (const auto left = goal.is_detached ? std::nullopt : goal.estimates.take(now)) {
        if (const auto units = stn::Time::from_units(std::chrono::duration<double>(*left).count() * client_.speed())) {
            client_.estimate(goal.id, *units);
        }
    }
}

// Returns false if the goal has to wait for its server's list of earlier goals.
bool Robot::send_goal(WallTime now, const controller::Assignment& assignment) {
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
        if (!subscriptions_->watch(now, action)) {
            return false;
        }
        packets_.push_back({"", message.line()});
        const WallTime end = now + wall_span(blanks.seconds);
        const WallTime due = (settings.gives_feedback ? now : end) + max_silence_;
        goals_.insert_or_assign(goal_id(assignment.id),
                                Goal{assignment.id, action, &settings, end, due, EstimateFilter(end),
                                     GoalIdentifier(subscriptions_->last_list(action))});
        dispatcher::log_info(fmt::format("{}: {} is a goal for {}", own_->agent, assignment.text(), action));
        if (settings.gives_feedback) {
            client_.commit(assignment.id);
        } else {
            client_.start(assignment.id);
        }
    } catch (const InputError& error) {
        client_.fail(assignment.id, error.what());
    }
    return true;
}

// A detached goal with no UUID is cancelled by id, since some rosbridge versions accept that on any connection.
void Robot::send_cancel(const std::string& id, const Goal& goal) {
    const std::optional<Uuid>& uuid = goal.identifier.uuid();
    if (!goal.is_detached || !uuid) {
        packets_.push_back(cancel_by_id(id, goal.action));
        return;
    }
    // A stamp other than 0 would also cancel all earlier goals.
    MessageWriter info;
    info.json("goal_id", MessageWriter().text("uuid", *uuid).line()).json("stamp", R"({"sec":0,"nanosec":0})");
    MessageWriter message = operation("call_service").text("id", id);
    message.text("service", goal.action + "/_action/cancel_goal").text("type", "action_msgs/srv/CancelGoal");
    packets_.push_back({"", message.json("args", MessageWriter().json("goal_info", info.line()).line()).line()});
}

// Warns of a goal that is known to run, unless its server is already stopping it. With its default settings, rosbridge
// 2.0.0 passes feedback on, but reads no cancel until the goal has ended.
void Robot::warn_of_ignored_cancel(const Goal& goal) {
    const StatusList list = subscriptions_ ? subscriptions_->last_list(goal.action) : StatusList();
    const std::optional<Uuid>& uuid = goal.identifier.uuid();
    const auto listed = uuid ? list.find(*uuid) : list.end();
    if (goal.has_feedback && goal.is_followed() && (listed == list.end() || listed->second != GoalStatus::cancelling)) {
        client_.alert(fmt::format(
            "the cancel of a goal of {} has had no effect for {} s, and the goal may still be running; its server may "
            "have refused or stopped, or rosbridge may lack {}_in_new_thread",
            goal.action, max_cancel_delay.count(), goal.is_detached ? "call_services" : "send_action_goals"));
    }
}

void Robot::take_message(WallTime now, const JsonDocument& document) {
    const JsonValue message = document.root();
    const std::string name = text_at(message, "op");
    if (name == "publish") {
        if (const auto action = subscriptions_ ? subscriptions_->note(message) : std::nullopt) {
            take_status_list(now, *action);
        }
        take_publication(now, document);
    } else if (name == "status") {
        client_.warn_once("rosbridge says: " + text_at(message, "msg"));
    } else if (const auto goal = goals_.find(text_at(message, "id")); goal == goals_.end()) {
        return;
    } else if (name == "action_feedback") {
        take_feedback(now, goal->second, document);
    } else if (name == "service_response") {
        take_cancel_response(goal->second, message);
    } else if (name == "action_result") {
        take_result(goal->second, message);
        goals_.erase(goal);
        report_known_values(now);
    }
}

void Robot::take_feedback(WallTime now, Goal& goal, const JsonDocument& document) {
    goal.due = std::max(goal.due, now + max_silence_);
    client_.start(goal.id);
    goal.has_feedback = true;
    goal.identifier.note_feedback(now);
    if (goal.settings->remaining.empty()) {
        return;
    }
    const std::optional<JsonValue> value = document.find("/values" + goal.settings->remaining);
    if (!value) {
        client_.warn_once(
            fmt::format("the feedback of {} has no field {}", goal.action, goal.settings->remaining.substr(1)));
    } else {
        goal.estimates.note(now, wall_span(value->type() == JsonType::null ? 0 : seconds_of(*value)));
    }
}

// Handles a goal's result. `result` is also true for aborted and cancelled goals, so only the status tells the outcome.
void Robot::take_result(const Goal& goal, const JsonValue& message) {
    if (report_end(goal, read_goal_status(message), cause_in(message))) {
        return;
    }
    if (flag_at(message, "result", true)) {
        client_.lose(goal.id, "its result has no final status; this rosbridge may be too old");
    } else {
        client_.fail(goal.id, "rosbridge could not carry the goal out" + cause_in(message));
    }
}

// Reports the end of a goal. Returns false if the status is not final.
bool Robot::report_end(const Goal& goal, GoalStatus status, const std::string& cause) {
    if (status == GoalStatus::succeeded) {
        client_.finish(goal.id);
    } else if (status == GoalStatus::cancelled && goal.next_cancel) {
        client_.confirm_cancel(goal.id);
    } else if (status == GoalStatus::cancelled) {
        client_.fail(goal.id, "somebody else cancelled the goal" + cause);
    } else if (status == GoalStatus::aborted) {
        client_.fail(goal.id, "the goal was aborted" + cause);
    }
    return status >= GoalStatus::succeeded;
}

void Robot::take_status_list(WallTime now, const std::string& action) {
    const StatusList list = subscriptions_->last_list(action);
    for (auto entry = goals_.begin(); entry != goals_.end();) {
        Goal& goal = entry->second;
        bool has_ended = false;
        if (goal.action == action && goal.is_followed()) {
            goal.identifier.note_list(now, list);
            has_ended = goal.is_detached && follow_detached(now, goal, list);
        }
        entry = has_ended ? goals_.erase(entry) : std::next(entry);
    }
    report_known_values(now);
}

// Updates a detached goal from its server's status list. Returns whether the goal has ended.
bool Robot::follow_detached(WallTime now, Goal& goal, const StatusList& list) {
    const std::optional<Uuid>& uuid = goal.identifier.uuid();
    const auto found = uuid ? list.find(*uuid) : list.end();
    if (found == list.end()) {
        goal.is_unlisted = true;
        const std::string reason = fmt::format(
            "{} {}", goal.action, uuid ? "no longer lists the goal" : "has goals that cannot be told from this one");
        client_.warn_once(fmt::format("the outcome of action {} stays unknown: {}", goal.id, reason));
        client_.lose(goal.id, reason);
        return false;
    }
    if (found->second != GoalStatus::unknown && found->second < GoalStatus::succeeded) {
        // No feedback will arrive, since it goes to the lost connection. So the timeout counts from the planned end.
        goal.due = goal.next_cancel ? goal.due : std::max(now, goal.planned_end) + max_silence_;
        client_.start(goal.id);
    }
    return report_end(goal, found->second, "");
}

// Handles the answer to a cancel. An accepted cancel does not mean that the goal has ended: the status list tells that.
void Robot::take_cancel_response(Goal& goal, const JsonValue& message) {
    if (!flag_at(message, "result", true)) {
        client_.warn_once(fmt::format("rosbridge could not cancel a goal of {}{}", goal.action, cause_in(message)));
    } else if (number_at(message.member("values"), "return_code") == unknown_goal_code) {
        goal.is_unlisted = true;
        client_.lose(goal.id, goal.action + " no longer knows the goal");
    }
}

void Robot::take_publication(WallTime now, const JsonDocument& document) {
    const std::string topic = text_at(document.root(), "topic");
    for (const Sensor& sensor : own_->sensors) {
        const std::optional<JsonValue> field =
            sensor.topic == topic ? document.find("/msg" + sensor.field) : std::nullopt;
        if (!field && sensor.topic == topic) {
            client_.warn_once(fmt::format("the messages on {} have no field {}", topic, sensor.field.substr(1)));
        }
        // ROS uses NaN for "not measured", which arrives as null.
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

// Resends the known values. A reading taken during an action may or may not include the action's effect. So after an
// end each fluent is sent again with its age, and so is its next publication, the first from after the end.
void Robot::report_known_values(WallTime now) {
    const bool has_ended = client_.take_has_ended();
    const bool is_greeted = std::exchange(must_send_values_, false);
    for (auto& [sensor, measurement] : values_) {
        const bool must_send = is_greeted || (has_ended && !sensor->is_fact);
        measurement.is_next_due = measurement.is_next_due || must_send;
        // With no connection, the client keeps the value for its next hello.
        if (must_send || !client_.is_connected()) {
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

}  // namespace leeway::bridges::ros
