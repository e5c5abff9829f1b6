#include "leeway/formats/operations.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "leeway/formats/formats.h"
#include "leeway/support/min_heap.h"
#include "leeway/support/text.h"

namespace leeway::formats {
namespace {

using Index = Id<struct OperationTag>;

// `waiting` counts each operation's predecessors that have no start.
std::vector<std::uint32_t> find_cycle(const std::vector<Operation>& operations,
                                      const std::vector<std::size_t>& waiting) {
    const auto is_stuck = [&](std::uint32_t at) { return waiting[at] > 0; };
    std::vector<std::uint32_t> way;
    std::vector<bool> is_seen(operations.size());
    auto at = static_cast<std::uint32_t>(std::ranges::find_if(waiting, std::identity()) - waiting.begin());
    for (; !is_seen[at]; at = *std::ranges::find_if(operations[at].after, is_stuck)) {
        is_seen[way.emplace_back(at)] = true;
    }
    return {std::ranges::find(way, at), way.end()};
}

}  // namespace

FirstSchedule schedule_greedily(const std::vector<Operation>& operations) {
    constexpr Time gap = Time::from_ticks(1'000);
    const auto followers = Rows<Index, std::uint32_t>::grouped(operations.size(), [&](const auto& emit) {
        for (std::uint32_t at = 0; at < operations.size(); ++at) {
            std::ranges::for_each(operations[at].after, [&](std::uint32_t earlier) { emit(Index(earlier), at); });
        }
    });
    std::vector<std::size_t> waiting;
    MinHeap<std::pair<Time, std::uint32_t>> ready;
    for (std::uint32_t at = 0; at < operations.size(); ++at) {
        if (waiting.emplace_back(operations[at].after.size()) == 0) {
            ready.emplace(Time(), at);
        }
    }
    FirstSchedule schedule;
    std::vector<Time> ready_at(operations.size());
    std::vector<Time> free_at;
    while (!ready.empty()) {
        auto [start, at] = ready.top();
        ready.pop();
        for (const std::uint32_t resource : operations[at].needs) {
            free_at.resize(std::max<std::size_t>(free_at.size(), resource + 1));
            start = std::max(start, free_at[resource]);
        }
        schedule.starts.emplace_back(start, at);
        const Time next = start + operations[at].duration + gap;
        std::ranges::for_each(operations[at].needs, [&](std::uint32_t resource) { free_at[resource] = next; });
        for (const std::uint32_t follower : followers[Index(at)]) {
            ready_at[follower] = std::max(ready_at[follower], next);
            if (--waiting[follower] == 0) {
                ready.emplace(ready_at[follower], follower);
            }
        }
    }
    if (schedule.starts.size() < operations.size()) {
        return {.cycle = find_cycle(operations, waiting)};
    }
    std::ranges::sort(schedule.starts);
    return schedule;
}

void hold(model::Variable is_free, model::TaskBuilder::Step& step) {
    trade(is_free, is_free, step);
}

void trade(model::Variable before, model::Variable after, model::TaskBuilder::Step& step) {
    step.at_start.push_back(model::Condition::literal(before, true));
    step.start_effects.push_back({model::Change::remove, before});
    step.end_effects.push_back({model::Change::add, after});
}

void for_each_line(const SourceText& file, const std::function<void(std::string_view, std::size_t)>& visit) {
    const std::string_view text = file.text();
    for (std::size_t begin = 0; begin < text.size();) {
        const std::size_t end = std::min(text.find('\n', begin), text.size());
        const std::string_view whole = text.substr(begin, end - begin);
        const std::string_view line = trimmed(whole.substr(0, whole.find('\x1A')));
        visit(line, line.empty() ? begin : static_cast<std::size_t>(line.data() - text.data()));
        begin = end + 1;
    }
}

// A trace calls the file "NAME in TRACE".
std::string problem_name_of(const SourceText& file) {
    return SourceText("", std::filesystem::path(file.name().substr(0, file.name().find(" in "))).stem().string())
        .text();
}

void require_step_count(const SourceText& file, std::size_t count) {
    if (count > max_steps) {
        throw InputError(
            fmt::format("{}: it has more than {} steps, which is the limit", printable(file.name()), max_steps));
    }
}

}  // namespace leeway::formats
