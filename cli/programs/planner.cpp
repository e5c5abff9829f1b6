#include "leeway/cli/programs/planner.h"

#include <fmt/core.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <filesystem>

#include "leeway/cli/output/log.h"
#include "leeway/cli/programs/child_process.h"
#include "leeway/dispatcher/loading/loaded_plan.h"
#include "leeway/partialize/given_plan.h"
#include "leeway/pddl/plan_reader.h"
#include "leeway/support/errors.h"
#include "leeway/support/files.h"
#include "leeway/support/folders.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

namespace fs = std::filesystem;
using Ending = ChildResult::Ending;

constexpr std::size_t max_output_bytes = std::size_t{64} << 20;
constexpr const char* output_name = "<planner>";

// Returns the last two plans in the folder, newest first. Anytime planners number their files (plan.1, plan_2.SOL), and
// only the last file can be unfinished.
std::vector<SourceText> last_plans(const TemporaryFolder& folder) {
    std::vector<std::string> paths;
    std::error_code ignored;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder.path(), ignored)) {
        const std::string name = entry.path().filename().string();
        const bool is_numbered = name.starts_with("plan") && name.find_first_of("0123456789") == 5;
        if (entry.is_regular_file(ignored) && (name == "plan" || is_numbered)) {
            paths.push_back(entry.path().string());
        }
    }
    std::ranges::sort(paths, std::greater(), [](const std::string& path) { return std::pair(path.size(), path); });
    std::vector<SourceText> plans;
    for (std::size_t at = 0; at < std::min<std::size_t>(paths.size(), 2); ++at) {
        plans.emplace_back(output_name, SourceText::read(paths[at]).text());
    }
    return plans;
}

struct PlannerRun {
    ChildResult child;
    std::vector<SourceText> outputs;  // The latest first.
};

PlannerRun execute(const SourceText& domain, const SourceText& problem, const Settings& settings,
                   const std::stop_token& stop) {
    const PlannerCommand& command = *settings.planner;
    if (command.writes_plan_file()) {
        const TemporaryFolder folder;
        return {run_child(command.words(domain.name(), problem.name(), folder / "plan"),
                          {.seconds = settings.planner_seconds()}, stop),
                last_plans(folder)};
    }
    PlannerRun run{run_child(command.words(domain.name(), problem.name(), ""),
                             {settings.planner_seconds(), max_output_bytes}, stop)};
    run.outputs.emplace_back(output_name, std::move(run.child.output));
    return run;
}

std::string describe_ending(const ChildResult& child, const Settings& settings) {
    switch (child.ending) {
        case Ending::exited:
            return child.number == 0 ? "ended" : fmt::format("ended with exit code {}", child.number);
        case Ending::timed_out:
            return fmt::format("was stopped after {:g} s (--planner-timeout)", settings.planner_seconds());
        case Ending::flooded:
            return fmt::format("was stopped after printing {} MiB", max_output_bytes >> 20);
        default:
            return fmt::format("crashed ({})", ::strsignal(child.number));
    }
}

std::string describe_tail(const ChildResult& child) {
    constexpr std::size_t max_lines = 10;
    const SourceText tail("", child.tail);
    std::string shown;
    std::size_t lines = 0;
    for (std::string_view rest = tail.text(); !rest.empty() && lines < max_lines;) {
        const std::size_t start = rest.rfind('\n') + 1;
        if (start < rest.size()) {
            shown.insert(0, "\n  " + printable(rest.substr(start)));
            ++lines;
        }
        rest = rest.substr(0, start == 0 ? 0 : start - 1);
    }
    return shown.empty() ? "; it printed nothing" : "; its output ends:" + shown;
}

SourceText first_lines(const SourceText& source, std::size_t count) {
    std::size_t end = 0;
    for (; count > 0; --count) {
        end = source.text().find('\n', end) + 1;
    }
    return {source.name(), source.text().substr(0, end)};
}

// Finds the plan in a planner's output.
class PlanFinder {
public:
    // Throws InputError for errors in the domain and the problem, so that they are reported before the planner runs.
    PlanFinder(const SourceText& domain, const SourceText& problem, const Settings& settings)
        : domain_(domain), problem_(problem), settings_(settings), without_steps_(task_for(no_plan_)) {}

    // Returns the plan of a planner that ended normally. An empty plan counts only if the goal needs no steps.
    std::optional<SourceText> in_finished(const SourceText& output) const {
        if (partialize::is_ordered_plan(output) || !steps_in(output).steps.empty()) {
            return output;
        }
        return needs_no_steps() ? std::optional(no_plan_) : std::nullopt;
    }

    // Returns the last valid plan of a planner that was cut short. Planners have no common end marker for a plan.
    std::optional<SourceText> in_unfinished(const SourceText& output) const {
        SourceText text(output.name(), output.text().substr(0, output.text().rfind('\n') + 1));
        for (int attempt = 0; attempt < 2; ++attempt) {
            const model::PrintedPlan plan = steps_in(text);
            if (plan.steps.empty()) {
                break;
            }
            if (is_valid(task_for(text))) {
                return text;
            }
            text = first_lines(text, std::ranges::min(plan.steps, {}, &model::PrintedStep::line).line - 1);
        }
        return std::nullopt;
    }

    bool needs_no_steps() const { return is_valid(without_steps_); }

    // Reads a plan. Text with no step in it gives an empty plan.
    model::PrintedPlan steps_in(const SourceText& text) const {
        try {
            return pddl::read_plan(text, without_steps_.domain, without_steps_.objects);
        } catch (const pddl::NoStepsError&) {
            return {};
        }
    }

private:
    model::Task task_for(const SourceText& plan) const {
        return dispatcher::read_sources({domain_, problem_, plan}, {}).task;
    }

    bool is_valid(const model::Task& task) const {
        std::vector<std::string> notices;
        return std::holds_alternative<model::Timeline>(
            model::validate(task, settings_.partialization.tolerance, notices));
    }

    const SourceText& domain_;
    const SourceText& problem_;
    const Settings& settings_;
    SourceText no_plan_{output_name, ""};
    model::Task without_steps_;
};

}  // namespace

SourceText run_planner(const SourceText& domain, const SourceText& problem, const Settings& settings,
                       const std::stop_token& stop) {
    const PlanFinder finder(domain, problem, settings);
    const auto [child, outputs] = execute(domain, problem, settings, stop);
    if (child.ending == Ending::interrupted) {
        std::raise(child.number);
    }
    const bool is_finished = child.ending == Ending::exited && child.number == 0;
    const std::string ending_text =
        fmt::format("the planner '{}' {}", printable(settings.planner->program()), describe_ending(child, settings));
    for (const SourceText& output : outputs) {
        std::optional<SourceText> plan;
        try {
            plan = is_finished ? finder.in_finished(output) : finder.in_unfinished(output);
        } catch (const InputError&) {
            // The last output of a failed planner may look like a step, as when POPF names a goal that it cannot reach.
            // Ignore the parse error then: the message below quotes that output.
            if (is_finished && lower_case(output.text()).find("unsolvable") == std::string::npos) {
                throw;
            }
        }
        if (plan) {
            if (!is_finished) {
                log_warning(ending_text + "; taking its last complete plan");
            }
            return std::move(*plan);
        }
    }
    const std::string message =
        fmt::format("{} without a {}plan{}{}", ending_text, is_finished ? "" : "complete ",
                    settings.planner->writes_plan_file() ? " in {plan}" : "", describe_tail(child));
    if (child.ending == Ending::crashed || child.ending == Ending::flooded) {
        throw EnvironmentError(message);
    }
    throw NoPlan(message, child.ending == Ending::timed_out);
}

std::string run_planner_on_texts(const SourceText& domain, const SourceText& problem, const Settings& settings,
                                 const std::stop_token& stop) {
    const PlanFinder finder(domain, problem, settings);
    if (finder.needs_no_steps()) {
        return "";  // The running actions reach the goal. Not every planner can return an empty plan.
    }
    const TemporaryFolder folder;
    const auto store = [&](const std::string& name, const SourceText& source) {
        write_file(folder / name, source.text());
        return SourceText(folder / name, source.text());
    };
    const SourceText plan = run_planner(store("domain.pddl", domain), store("problem.pddl", problem), settings, stop);
    return pddl::lines_with_steps(plan, finder.steps_in(plan));
}

}  // namespace leeway::cli
