#include "leeway/dispatcher/trace/exports.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/model/describe.h"
#include "leeway/support/csv.h"
#include "leeway/support/min_heap.h"
#include "leeway/support/sorting.h"

namespace leeway::trace {
namespace {

using dispatcher::AttemptRecord;
using dispatcher::MessageWriter;
using dispatcher::RunRecord;

std::string_view outcome_of(const AttemptRecord& attempt) {
    if (attempt.ending == AttemptRecord::Ending::overruled) {
        return attempt.counts_as_done ? "settled" : "given up";
    }
    return attempt.ending == AttemptRecord::Ending::finished && !attempt.counts_as_done ? "spoiled"
                                                                                        : name_of(attempt.ending);
}

class ChromeTrace {
public:
    ChromeTrace(const model::Task& task, const RunRecord& record, const History& history)
        : task_(task), record_(record), history_(history) {}

    std::string write() && {
        add(named_event("process_name", 0, "Leeway"));
        add(named_event("thread_name", 0, "dispatcher"));
        std::vector<AttemptId> ids;
        for (AttemptId id = 1; record_.has_attempt(id); ++id) {
            ids.push_back(id);
            has_several_controllers_ = has_several_controllers_ || controller_of(id) != controller_of(1);
        }
        stable_sort_by(ids, [&](AttemptId id) { return record_.attempt(id).start; });
        std::ranges::for_each(ids, [this](AttemptId id) { add_slice(id); });
        for (const History::Remark& remark : history_.remarks()) {
            add(event("i", remark.kind, 0, remark.time)
                    .text("s", "t")
                    .json("args", MessageWriter().text("message", remark.text).line()));
        }
        for (const auto& [time, news] : history_.readings()) {
            add(event("C", model::describe(task_, news.variable), 0, std::max(time - news.age, Time()))
                    .json("args", MessageWriter().number("value", news.value).line()));
        }
        return R"({"displayTimeUnit":"ms","traceEvents":[)" + events_ + "\n]}\n";
    }

private:
    // The display threads of one robot. Slices on a thread must nest, so overlapping slices get separate threads.
    struct Lane {
        MinHeap<std::pair<Time, std::int64_t>> busy;
        MinHeap<std::int64_t> idle;
    };

    static MessageWriter event(std::string_view phase, std::string_view name, std::int64_t thread, Time time) {
        MessageWriter object;
        object.text("ph", phase).text("name", name).integer("pid", 1).integer("tid", thread + 1);
        return object.integer("ts", time.ticks());
    }

    static MessageWriter named_event(std::string_view what, std::int64_t thread, std::string_view name) {
        return event("M", what, thread, Time()).json("args", MessageWriter().text("name", name).line());
    }

    void add(const MessageWriter& object) { events_.append(events_.empty() ? "\n" : ",\n").append(object.line()); }
    const std::string& controller_of(AttemptId id) const { return history_.attempt(id).delivery.controller; }

    // Guesses the robot: its controller's name if there are several, and otherwise the action's first argument.
    const std::string& lane_name(AttemptId id) const {
        const StepId step = record_.attempt(id).step;
        if (has_several_controllers_) {
            return controller_of(id);
        }
        const auto arguments = task_.plan.arguments[step];
        return arguments.empty() ? task_.action(step).name : task_.objects[arguments.front()].name;
    }

    std::int64_t take_thread(const std::string& name, Time start, Time end) {
        Lane& lane = lanes_[name];
        for (; !lane.busy.empty() && lane.busy.top().first <= start; lane.busy.pop()) {
            lane.idle.push(lane.busy.top().second);
        }
        if (lane.idle.empty()) {
            lane.idle.push(++thread_count_);
            add(named_event("thread_name", thread_count_, name));
        }
        const std::int64_t thread = lane.idle.top();
        lane.idle.pop();
        lane.busy.emplace(end, thread);
        return thread;
    }

    void add_slice(AttemptId id) {
        const AttemptRecord& attempt = record_.attempt(id);
        const Time end = std::max(attempt.start, record_.is_open(id) ? history_.last_time() : attempt.end);
        MessageWriter details;
        details.integer("id", history_.attempt(id).delivery.id).time("planned", attempt.duration);
        details.text("outcome", outcome_of(attempt)).text("reason", history_.attempt(id).reason);
        const std::int64_t thread = take_thread(lane_name(id), attempt.start, end);
        add(event("X", model::describe(task_, attempt.step), thread, attempt.start)
                .integer("dur", (end - attempt.start).ticks())
                .text("cat", task_.action(attempt.step).name)
                .json("args", details.line()));
    }

    const model::Task& task_;
    const RunRecord& record_;
    const History& history_;
    bool has_several_controllers_ = false;
    std::map<std::string, Lane> lanes_;
    std::int64_t thread_count_ = 0;
    std::string events_;
};

}  // namespace

std::string write_csv(const model::Task& first_task, const RunRecord& record, const History& history,
                      const std::function<bool(AttemptId)>& is_listed) {
    const model::Task& task = record.task_or(first_task);
    std::string table = "id,action,controller,start,end,duration,planned,outcome,reason\r\n";
    for (AttemptId id = 1; record.has_attempt(id); ++id) {
        if (is_listed && !is_listed(id)) {
            continue;
        }
        const AttemptRecord& attempt = record.attempt(id);
        const History::Attempt& told = history.attempt(id);
        const bool has_end = !record.is_open(id);
        table += fmt::format("{},{},{},{},{},{},{},{},{}\r\n", told.delivery.id,
                             csv_text_cell(model::describe(task, attempt.step)),
                             csv_text_cell(told.delivery.controller), attempt.start.text(),
                             has_end ? attempt.end.text() : "", has_end ? (attempt.end - attempt.start).text() : "",
                             attempt.duration.text(), outcome_of(attempt), csv_text_cell(told.reason));
    }
    return table;
}

std::string write_chrome_trace(const model::Task& task, const RunRecord& record, const History& history) {
    return ChromeTrace(record.task_or(task), record, history).write();
}

}  // namespace leeway::trace
