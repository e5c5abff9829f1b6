#include "fault_simulation.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <set>

#include "dispatcher/memory_snapshots.h"
#include "fault_fakes.h"
#include "fixtures.h"
#include "job_script.h"
#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/protocol/session.h"
#include "leeway/dispatcher/trace/player.h"
#include "leeway/dispatcher/wire/line_splitter.h"
#include "leeway/model/describe.h"
#include "leeway/support/errors.h"
#include "leeway/support/json_document.h"

namespace leeway::dispatcher {
namespace {

using namespace std::chrono_literals;

constexpr double clock_speed = 10;
constexpr WallTime time_limit = 2h;
constexpr std::size_t resident_count = 3;

// What is left of the plan, as a new order or as a new plan.
RepairResult restate(const RepairContext& context, bool as_new_plan) {
    Reordering reordering;
    Replanning replanning{.since = context.now(), .known_dispatches = context.dispatches};
    const model::Task& task = *context.task;
    Time time = context.now();
    for (const model::HappeningId happening : context.ahead.happenings.ids()) {
        time += Time::whole(11);
        for (const model::EventId event : context.ahead.happenings[happening]) {
            const StepId step = model::step_of(event);
            if (task.is_release(event) && context.is_begun(step)) {
                reordering.steps.emplace_back(step, context.expected[step]);
            } else if (task.is_release(event)) {
                reordering.steps.push_back({step, {time, context.planned[step]}});
                replanning.plan += model::write_step(task, step, {time - context.now(), context.planned[step]});
                replanning.plan += '\n';
            }
        }
    }
    return {as_new_plan ? Input(replanning) : Input(reordering)};
}

struct Robot {
    std::string name;
    ConnectionId connection = 0;
    bool has_memory = true;  // Lost in a reboot, until the next welcome.
    bool has_rebooted = false;
    std::set<WireId> open;
    std::set<WireId> acknowledged;
    std::string only_job;                                    // A guest leaves after it.
    std::map<WireId, PhysicalYard::PerformedAction> queued;  // The first that is queued behind each action.
    std::vector<std::shared_ptr<WireId>> early;  // What it has begun from a queue. These ids are negative for now.
};

struct Link {
    Robot* robot = nullptr;
    LineSplitter splitter;
    bool is_dead = false;  // Nothing more gets through, although neither end may know.
    WallTime last_up{};
    WallTime last_down{};
};

class FaultSimulation {
public:
    FaultSimulation(std::uint32_t seed, std::optional<int> crash_at, bool has_snapshots, bool is_open)
        : random_(seed, crash_at.has_value()),
          disk_(random_, crash_at, is_open),
          yard_(is_open ? Yard(Tower{.retire_after = 1 + (seed % 8)}) : Yard(busy_plan(2))),
          revises_(!is_open && seed % 2 == 1),
          kept_parts_(std::array{default_kept_parts, std::size_t{2}, std::size_t{0}}.at(seed % 3)),
          has_snapshots_(has_snapshots),
          snapshot_random_(seed, true) {
        if (is_open) {
            script_.emplace(random_);
            loses_power_ = crash_at ? std::optional(seed % 2 == 1) : std::nullopt;
            after(0s, [this] { tend_clerk(); });
        }
    }

    FaultReport run(bool has_queues = false) {
        has_queues_ = has_queues;
        try {
            after(0s, [this] { start_process(); });
            for (Robot& robot : robots_) {
                after(random_.up_to(500ms), [this, &robot] { tend(robot); });
            }
            after(1s, [this] { meddle(); });
            while (!is_finished_) {
                step();
            }
            script_ ? judge_jobs() : judge();
        } catch (const std::exception& error) {
            report_.fault = error.what();
        }
        std::ranges::for_each(disk_.parts, [this](const auto& part) { report_.trace += part.second; });
        report_.trace += disk_.bytes;
        report_.crashes_in_switch = disk_.crashes_in_switch;
        return report_;
    }

private:
    void after(WallTime delay, std::function<void()> deed) { scheduled_.emplace(now_ + delay, std::move(deed)); }

    // Events that are due together make one turn.
    void step() {
        const std::optional<WallTime> wake = session_ ? session_->server().next_wake() : std::nullopt;
        now_ = std::max(now_, std::min(scheduled_.begin()->first, wake ? *wake + booted_ : WallTime::max()));
        require(now_ < time_limit && ++steps_ < 1'000'000, "the run hangs");
        while (scheduled_.begin()->first <= now_) {
            scheduled_.extract(scheduled_.begin()).mapped()();
        }
        if (session_ && (!inbox_.empty() || repair_ || (wake && *wake + booted_ <= now_))) {
            with_process([this] {
                send_all(take_turn(std::exchange(inbox_, {})));
                session_->take_due_snapshots();
            });
        }
    }

    // The dispatcher

    CurrentTime moment() const {
        const auto micro = [](WallTime time) { return std::chrono::floor<std::chrono::microseconds>(time); };
        return {now_ - booted_,
                {micro(now_ + date_offset_), "boot " + std::to_string(booted_.count()), micro(now_ - booted_)}};
    }

    void with_process(const std::function<void()>& work) {
        try {
            work();
            if (session_ && session_->server().is_over()) {
                session_->close(moment());
                is_finished_ = session_->server().record().done.has_value();
                end_process();
            }
        } catch (const Crash&) {
            crash();
        } catch (const EnvironmentError&) {
            ++report_.full_disks;
            end_process();
        }
    }

    void start_process() {
        with_process([this] {
            session_.emplace(yard_.task, yard_.plan,
                             RunSettings{"today", clock_speed, 600, true, {.reorders = revises_}, false, kept_parts_});
            if (disk_.bytes.find('\n') == std::string::npos) {
                require(physical_yard_.performed.empty(), "an action was released before the header was written");
                disk_.truncate(0);
                session_->begin_trace(disk_, {.run = "today"});
            } else {
                report_.torn_ends += disk_.bytes.ends_with('\n') ? 0 : 1;
                session_->restore(disk_);
                report_.restores_from_snapshots += session_->skipped_records() > 0 ? 1 : 0;
                check_restored_jobs();
            }
            is_finished_ = session_->is_finished();
            if (!is_finished_) {
                session_->open(moment(), "here");
                check_clock();
            }
        });
    }

    std::vector<Outgoing> take_turn(const std::vector<LinkEvent>& events) {
        is_job_out_ = is_job_out_ && !repair_;
        std::vector<Outgoing> lines = session_->take_turn(moment(), events, std::exchange(repair_, std::nullopt));
        require(disk_.is_synced(), "lines leave before their records are synced");
        check_clock();
        if (has_snapshots_ && snapshot_random_.below(6) == 0) {
            session_->take_snapshot();
        }
        if (const std::optional<RepairJob> job = session_->take_job()) {
            is_job_out_ = true;
            after(random_.up_to(random_.below(4) == 0 ? 3s : 20ms),
                  [this, process = processes_, result = restate(job->context, random_.below(2) == 0)] {
                      repair_ = process == processes_ ? std::optional(result) : repair_;
                  });
        }
        return lines;
    }

    // Plan time keeps up with real time, unless the date was set while no uptime could tell.
    void check_clock() {
        const PlanClock& clock = session_->server().clock();
        const double lag =
            std::chrono::duration<double>(now_).count() - (clock.plan_time(now_ - booted_).units() / clock_speed);
        if (clock.is_running()) {
            require(std::abs(lag - lag_.value_or(lag)) < 0.001, "plan time has left real time");
            lag_ = lag;
        }
        is_jump_unseen_ = false;
    }

    void crash() {
        ++report_.crashes;
        if (loses_power_ ? *loses_power_ : random_.below(3) == 0) {
            disk_.lose_power();
            for (std::optional<std::string>& snapshot : snapshots_.slots) {  // They are never synced.
                if (snapshot && snapshot_random_.below(2) == 0) {
                    snapshot->resize(snapshot_random_.below(snapshot->size() + 1));
                }
            }
            booted_ = now_;
            has_rebooted_ = true;
            lag_ = is_jump_unseen_ ? std::nullopt : lag_;
        }
        end_process();
    }

    void end_process() {
        session_.reset();
        ++processes_;
        repair_.reset();
        is_job_out_ = false;
        inbox_.clear();
        first_live_ = last_connection_ + 1;
        clerk_.connection = 0;
        for (Robot& robot : robots_) {
            after(random_.up_to(300ms), [&robot, old = robot.connection] { hang_up(robot, old); });
        }
        after(random_.up_to(random_.below(10) == 0 ? 60s : 500ms), [this] { start_process(); });
    }

    // The links. Each keeps its order, as TCP does.

    WallTime delay(WallTime& last) {
        last = std::max(last, now_ + random_.up_to(random_.injects_fault(30) ? 2500ms : 5ms));
        return last - now_;
    }

    bool is_served(ConnectionId id) const { return session_ && id >= first_live_; }

    void send_all(const std::vector<Outgoing>& lines) {
        for (const Outgoing& each : lines) {
            check_dispatch(each.line);
            const auto link = links_.find(each.connection);
            if (link == links_.end() || (each.line.starts_with(R"({"type":"ack")") && random_.injects_fault(15))) {
                continue;
            }
            if (random_.injects_fault(60)) {
                cut(each.connection);
            }
            for (int copies = random_.injects_fault(15) ? 2 : 1; copies > 0 && !link->second.is_dead; --copies) {
                after(delay(link->second.last_down), [this, each] { hear(each.connection, each.line); });
            }
        }
    }

    // The bytes arrive in two pieces, and a cut can come between them.
    void say(const Robot& robot, const std::string& line) {
        const ConnectionId id = robot.connection;
        const std::string bytes = line + '\n' + (random_.injects_fault(15) ? line + '\n' : "");
        const std::size_t split = random_.below(bytes.size());
        for (const std::string& piece : {bytes.substr(0, split), bytes.substr(split)}) {
            if (id != 0 && random_.injects_fault(100)) {
                cut(id);
            }
            if (id != 0 && !links_.at(id).is_dead) {
                after(delay(links_.at(id).last_up), [this, id, piece] {
                    if (is_served(id)) {
                        links_.at(id).splitter.take(piece, inbox_);
                    }
                });
            }
        }
    }

    // The dispatcher may learn of it late, or never.
    void cut(ConnectionId id) {
        Link& link = links_.at(id);
        report_.cuts += std::exchange(link.is_dead, true) ? 0 : 1;
        after(random_.up_to(3s), [&robot = *link.robot, id] { hang_up(robot, id); });
        if (random_.below(3) > 0) {
            after(random_.up_to(5s), [this, id] { tell(LinkEvent::Kind::closed, id); });
        }
    }

    void tell(LinkEvent::Kind kind, ConnectionId id) {
        if (is_served(id)) {
            inbox_.push_back({kind, id, "a robot"});
        }
    }

    // The robots, which keep the protocol's rules and no more.

    static void hang_up(Robot& robot, ConnectionId id) {
        robot.connection = robot.connection == id ? 0 : robot.connection;
    }

    void connect(Robot& robot, const std::vector<std::string>& agents) {
        robot.connection = ++last_connection_;
        links_.emplace(robot.connection, Link{&robot, LineSplitter(robot.connection)});
        tell(LinkEvent::Kind::opened, robot.connection);
        MessageWriter hello("hello");
        hello.integer("protocol", 1).text("name", robot.name).texts("agents", agents);
        if (has_queues_) {
            hello.integer("queue", 2);
        }
        if (robot.has_memory) {
            hello.integers("running", std::vector(robot.open.begin(), robot.open.end()));
        }
        say(robot, hello.line());
    }

    void tend(Robot& robot) {
        if (!robot.only_job.empty() && physical_yard_.steps_done[robot.only_job] == 4 && robot.open.empty()) {
            tell(LinkEvent::Kind::closed, std::exchange(robot.connection, 0));
            return;
        }
        after(100ms + random_.up_to(600ms), [this, &robot] { tend(robot); });
        if (robot.connection == 0 && session_) {
            connect(robot, {robot.name});
        }
        if (script_ && session_ && !robot.acknowledged.empty() && random_.injects_fault(50)) {  // A very late copy.
            const WireId id = *robot.acknowledged.begin();
            report_.retired_reports += session_->server().attempts().is_retired(id) ? 1 : 0;
            say(robot, MessageWriter("finished").integer("id", id).line());
        }
        for (const WireId id : robot.open) {
            if (physical_yard_.performed.at(id).has_ended) {
                report(robot, id);
            }
        }
    }

    void report(const Robot& robot, WireId id) {
        if (robot.open.contains(id) && !random_.injects_fault(15)) {
            say(robot, MessageWriter(physical_yard_.performed.at(id).has_ended ? "finished" : "started")
                           .integer("id", id)
                           .line());
        }
    }

    void hear(ConnectionId from, const std::string& line) {
        Robot& robot = *links_.at(from).robot;
        const MessageReader message(line);
        const std::string type = robot.connection == from ? message.text("type") : "";
        robot.has_memory = robot.has_memory || type == "welcome";
        if (&robot == &clerk_) {
            hear_as_clerk(type, message);
        } else if (type == "error" && script_) {
            require(message.text("message") == hello_once, "a report is refused: " + line);
        } else if (type == "ack" && robot.open.erase(message.integer("id")) > 0) {
            robot.acknowledged.insert(message.integer("id"));
        } else if (type == "next") {
            note_queue(robot, line);
        } else if (type == "dispatch" || type == "recall") {
            take_action(robot, message);
        }
    }

    void take_action(Robot& robot, const MessageReader& message) {
        const WireId id = message.integer("id");
        const bool is_recall = message.text("type") == "recall";
        require(!robot.acknowledged.contains(id), "id " + std::to_string(id) + " is sent again after its ack");
        report_.recalls += is_recall ? 1 : 0;
        const PhysicalYard::PerformedAction deed{message.text("action"), message.texts("args")};
        if (robot.open.contains(id) || ((is_recall || message.is_set("queued")) && name_early(robot, deed, id))) {
            robot.open.insert(id);
        } else if (is_recall) {
            say(robot, MessageWriter("not_begun").integer("id", id).line());
        } else {
            robot.open.insert(id);
            begin(robot, deed, std::make_shared<WireId>(id));
        }
        report(robot, id);
    }

    void begin(Robot& robot, const PhysicalYard::PerformedAction& deed, const std::shared_ptr<WireId>& id) {
        physical_yard_.begin(*id, deed);
        after(random_.up_to(1500ms), [this, &robot, id] {
            physical_yard_.end(*id);
            if (const auto next = robot.queued.extract(*id)) {
                begin(robot, next.mapped(),
                      robot.early.emplace_back(std::make_shared<WireId>(-++report_.early_starts)));
            }
            report(robot, *id);
        });
    }

    static void note_queue(Robot& robot, const std::string& line) {
        const SourceText source("next", line);
        const JsonDocument document(source);
        const std::vector<JsonValue> steps = document.root().member("next").items();
        if (!steps.empty() && steps.front().member("queued").as_bool()) {
            PhysicalYard::PerformedAction deed{steps.front().text_or_empty("action")};
            std::ranges::for_each(steps.front().member("args").items(),
                                  [&](const JsonValue& word) { deed.arguments.emplace_back(word.as_string()); });
            robot.queued[document.root().member("id").as_integer()] = std::move(deed);
        }
    }

    // Gives its id to an action that the robot has begun early. Returns whether there is one.
    bool name_early(Robot& robot, const PhysicalYard::PerformedAction& deed, WireId id) {
        const auto early = std::ranges::find_if(robot.early, [&](const std::shared_ptr<WireId>& each) {
            const PhysicalYard::PerformedAction& begun = physical_yard_.performed.at(*each);
            return begun.action == deed.action && begun.arguments == deed.arguments;
        });
        if (early == robot.early.end()) {
            return false;
        }
        auto entry = physical_yard_.performed.extract(std::exchange(**early, id));
        entry.key() = id;
        physical_yard_.performed.insert(std::move(entry));
        robot.early.erase(early);
        return true;
    }

    // The clerk, who sends an open run its jobs. Each request has a connection of its own, as with `leeway ctl`.

    void tend_clerk() {
        after(100ms + random_.up_to(1500ms), [this] { tend_clerk(); });
        const JobScript::Request& request = script_->next();
        if (!request.guest.empty() && std::ranges::count(robots_, request.guest, &Robot::name) == 0) {
            Robot& guest = robots_.emplace_back(Robot{.name = request.guest, .only_job = request.subject});
            const bool is_early = random_.below(2) == 0;
            ++(is_early ? report_.early_guests : report_.late_guests);
            after(is_early ? 0s : 2s + random_.up_to(5s), [this, &guest] { tend(guest); });
            return;
        }
        if (!session_) {
            return;
        }
        if (clerk_.connection == 0) {
            connect(clerk_, {});
        }
        if (request.type == "add") {
            const std::size_t taken = session_->server().record().jobs.added;
            report_.resent_jobs += std::stoul(request.subject.substr(1)) < taken ? 1 : 0;
        } else if (request.type == "drop") {
            drops_.insert(request.subject);
        } else if (request.type == "restore") {
            withdrawal_.reset();
        }
        say(clerk_, request.line);
    }

    void hear_as_clerk(const std::string& type, const MessageReader& message) {
        if (type != "job" && type != "ok" && type != "error") {
            return;
        }
        const std::string refusal = type == "error" ? message.text("message") : "";
        if (refusal == hello_once) {
            return;  // The link has doubled the hello.
        }
        const JobScript::Request& request = script_->next();
        require(refusal.empty() || refusal.ends_with("is done already"), request.type + " is refused: " + refusal);
        if (request.type == "add") {
            const bool is_new = acknowledged_jobs_.insert(request.subject).second;
            report_.jobs_held_for_withdrawal +=
                is_new && withdrawal_ && withdrawal_->first == message.text("agent") ? 1 : 0;
        } else if (request.type == "withdraw" && session_) {
            withdrawal_.emplace(request.subject, session_->server().attempts().last_wire_id());
        }
        script_->advance();
        tell(LinkEvent::Kind::closed, std::exchange(clerk_.connection, 0));
    }

    void check_dispatch(const std::string& line) {
        if (!script_ || !line.starts_with(R"({"type":"dispatch")")) {
            return;
        }
        const MessageReader message(line);
        const WireId id = message.integer("id");
        const std::vector<std::string> arguments = message.texts("args");
        const std::string step = message.text("action") + ' ' + arguments.at(1);
        require(dispatched_.try_emplace(id, step).first->second == step, "id " + std::to_string(id) + " is used twice");
        require(message.text("job") == arguments.at(1), step + " is sent as part of another job");
        require(!withdrawal_ || withdrawal_->first != arguments.at(0) || id <= withdrawal_->second ||
                    message.text("action") != "fetch",
                arguments.at(0) + " begins a job although it is withdrawn");
    }

    void check_restored_jobs() {
        if (!script_) {
            return;
        }
        require(session_->server().record().jobs.added >= acknowledged_jobs_.size(), "an acknowledged job is lost");
        report_.restores_in_later_parts += trace::Reader(disk_).header().part > 1 ? 1 : 0;
        const std::size_t last_line = disk_.bytes.rfind('\n', disk_.bytes.size() - 2) + 1;
        report_.restores_at_retirement += disk_.bytes.substr(last_line).starts_with(R"({"type":"retirement")") ? 1 : 0;
    }

    // Random faults, and an operator

    void meddle() {
        after(random_.up_to(2s), [this] { meddle(); });
        if (random_.injects_fault(12)) {
            date_offset_ += (1min + random_.up_to(48h)) * (random_.below(2) == 0 ? 1 : -1);
            is_jump_unseen_ = true;
            lag_ = has_rebooted_ && !session_ ? std::nullopt : lag_;
            ++report_.clock_jumps;
        }
        if (Robot& robot = robots_.at(random_.below(resident_count)); random_.injects_fault(40) && !has_queues_) {
            robot = {.name = robot.name, .has_memory = false, .has_rebooted = true, .acknowledged = robot.acknowledged};
        }
        if (session_ && random_.injects_fault(40)) {
            inbox_.push_back({LinkEvent::Kind::interrupt, 0, "SIGTERM"});
        } else if (session_ && random_.injects_fault(30)) {
            crash();
        } else if (session_ && !session_->server().record().done && !is_job_out_ && random_.below(3) == 0) {
            // A retry would stand in for a later step of the same name in the plan that is being made.
            with_process([this] { settle_unknowns(); });
        }
    }

    // The operator goes and looks.
    void settle_unknowns() {
        const ConnectionId id = ++last_connection_;
        const auto turn = [&](std::vector<LinkEvent> events, const std::string& line) {
            events.push_back({LinkEvent::Kind::line, id, line});
            const std::vector<Outgoing> lines = take_turn(events);
            send_all(lines);
            const auto status = std::ranges::find_if(
                lines, [](const Outgoing& each) { return each.line.starts_with(R"({"type":"status")"); });
            return status == lines.end() ? R"({"running":[]})" : status->line;
        };
        turn({{LinkEvent::Kind::opened, id, "a desk"}}, R"({"type":"hello","protocol":1,"name":"desk","agents":[]})");
        const SourceText status("status", turn({}, R"({"type":"status"})"));
        const JsonDocument document(status);
        for (const JsonValue& item : document.root().member("running").items()) {
            const auto deed = physical_yard_.performed.find(item.member("id").as_integer());
            if (is_job_out_ || item.member("state").as_string() != "unknown" ||
                (deed != physical_yard_.performed.end() && !deed->second.has_ended)) {
                continue;
            }
            const auto robot = std::ranges::find(robots_, item.member("controller").as_string(), &Robot::name);
            require(robot->has_rebooted, "an outcome is unknown, although its robot has forgotten nothing");
            MessageWriter step_command(deed == physical_yard_.performed.end() ? "retry" : "settle");
            turn({}, step_command.text("outcome", "done").integer("id", item.member("id").as_integer()).line());
            ++report_.settlements;
        }
    }

    trace::Replay replay_the_same(trace::Storage& storage) const {
        trace::Replay replay = trace::replay(yard_.task, yard_.plan, storage);
        if (const std::optional<trace::Difference>& difference = replay.difference) {
            std::string complaint = storage.name() + ':' + std::to_string(difference->line) + " replays otherwise:";
            std::ranges::for_each(difference->replayed, [&](const std::string& each) { complaint += '\n' + each; });
            require(false, complaint);
        }
        return replay;
    }

    trace::Replay replay_to_success() {
        trace::Replay replay = replay_the_same(disk_);
        const Done done = replay.player->executive().record().done.value();
        require(done.outcome == Outcome::success, "the run has failed: " + done.reason);
        require(std::ranges::all_of(physical_yard_.performed, [](const auto& deed) { return deed.second.has_ended; }),
                "the run has ended before an action");
        return replay;
    }

    void judge() {
        const trace::Replay replay = replay_to_success();
        report_.new_orders = static_cast<int>(replay.player->executive().record().reorderings);
        report_.new_plans = static_cast<int>(replay.player->executive().record().replannings);
        require(physical_yard_.performed.size() == yard_.task.step_count(), "an action was lost or repeated");
    }

    void judge_jobs() {
        const trace::Replay replay = replay_to_success();
        std::size_t delivered = 0;
        for (const std::string& job : acknowledged_jobs_) {
            const std::size_t steps = physical_yard_.steps_done[job];
            require(steps == 4 || (drops_.contains(job) && steps != 2), job + " is lost, or left in the lift");
            delivered += steps == 4 ? 1 : 0;
            report_.jobs_dropped_whole += steps == 0 ? 1 : 0;
            report_.jobs_dropped_midway += steps == 1 || steps == 3 ? 1 : 0;
        }
        const JobTotals& totals = replay.player->executive().record().jobs;
        require(acknowledged_jobs_.size() == JobScript::job_count && totals.added == JobScript::job_count,
                "a job is lost, or was taken twice");
        require(totals.done == delivered && totals.done + totals.dropped == totals.added, "the totals are wrong");
        require(log_.text().find("is not retired") == std::string::npos, "a retirement has failed");

        const std::size_t last = replay.player->reader().header().part;
        report_.retirements = static_cast<int>(last - 1);
        for (std::size_t part = last - std::min(kept_parts_, last - 1); part < last; ++part) {
            const std::unique_ptr<trace::Storage> storage = disk_.open_part(part);
            require(storage && trace::Reader(*storage).header().part == part, "a part is missing");
            replay_the_same(*storage);
        }
    }

    FaultRandom random_;
    FaultyDisk disk_;
    Yard yard_;
    bool revises_;
    std::size_t kept_parts_;
    bool has_snapshots_;
    bool has_queues_ = false;
    FaultRandom snapshot_random_;  // Apart from `random_`, so that snapshots change none of the faults.
    test::MemorySnapshots& snapshots_ = test::MemorySnapshots::add_to(disk_);
    CapturedLog log_;
    PhysicalYard physical_yard_;
    std::deque<Robot> robots_{{"r1"}, {"r2"}, {"r3"}};  // Guests follow.
    FaultReport report_;

    std::optional<JobScript> script_;  // Set if the run is open.
    Robot clerk_{"clerk"};
    std::set<std::string> acknowledged_jobs_;
    std::set<std::string> drops_;
    std::optional<std::pair<std::string, WireId>> withdrawal_;  // The robot, and the last id before it was withdrawn.
    std::map<WireId, std::string> dispatched_;

    WallTime now_{};
    int steps_ = 0;
    std::multimap<WallTime, std::function<void()>> scheduled_;
    WallTime booted_ = -1h;
    std::optional<bool> loses_power_;  // In a crash. If unset, that is drawn each time.
    bool has_rebooted_ = false;
    WallTime date_offset_ = 500'000h;
    bool is_jump_unseen_ = false;
    std::optional<double> lag_;  // Of plan time behind real time, in seconds.

    std::optional<Session> session_;
    int processes_ = 0;  // That have ended.
    bool is_job_out_ = false;
    std::optional<RepairResult> repair_;
    bool is_finished_ = false;
    std::vector<LinkEvent> inbox_;
    std::map<ConnectionId, Link> links_;
    ConnectionId last_connection_ = 0;
    ConnectionId first_live_ = 1;
};

}  // namespace

FaultReport simulate_faults(std::uint32_t seed, std::optional<int> only_crash_at, bool has_snapshots) {
    return FaultSimulation(seed, only_crash_at, has_snapshots, false).run();
}

FaultReport simulate_faults_with_jobs(std::uint32_t seed, std::optional<int> only_crash_at, bool has_snapshots) {
    return FaultSimulation(seed, only_crash_at, has_snapshots, true).run();
}

FaultReport simulate_faults_with_queues(std::uint32_t seed) {
    return FaultSimulation(seed, std::nullopt, true, seed % 5 == 0).run(true);
}

}  // namespace leeway::dispatcher
