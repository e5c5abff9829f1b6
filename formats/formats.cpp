#include "leeway/formats/formats.h"

#include <algorithm>
#include <map>
#include <memory>
#include <utility>

#include "leeway/formats/job_shop.h"
#include "leeway/formats/paths.h"
#include "leeway/formats/task_list.h"
#include "leeway/model/access_updater.h"
#include "leeway/model/checkpoint.h"
#include "leeway/model/describe.h"
#include "leeway/model/uses.h"
#include "leeway/pddl/plan_reader.h"
#include "leeway/support/assertion.h"
#include "leeway/support/text.h"

namespace leeway::formats {
namespace {

using model::StepId;

[[noreturn]] void refuse_new_work() {
    throw InputError("this plan came without a PDDL domain, so it can have no other steps, objects or goal");
}

model::Task read_own_steps(const SourceText& file, Kind kind) {
    if (kind == Kind::paths) {
        return read_paths(file);
    }
    return kind == Kind::job_shop ? read_job_shop(file) : read_task_list(file);
}

// Adds the file's own steps in any order. Where several have one name, they are taken in their turn.
class StepCopier final : public model::Appender {
public:
    StepCopier(model::Task& task, model::Task original)
        : task_(task), original_(std::move(original)), accesses_(task), checkpoint_(task) {
        for (const StepId step : original_.steps()) {
            namesakes_[model::name_of(original_.plan, step)].push_back(step);
        }
    }

    model::Values add_objects(const SourceText& /*text*/) override { refuse_new_work(); }
    std::vector<model::Condition> add_condition(const std::string& /*text*/) override { refuse_new_work(); }
    void add_variable(model::GroundSymbol /*symbol*/, std::span<const model::ObjectId> /*arguments*/) override {
        refuse_new_work();
    }

    model::Renumbering add_steps(const model::PlanSource& steps, const std::optional<std::string>& goal) override {
        if (goal) {
            refuse_new_work();
        }
        const model::Layout before(task_);
        const model::PrintedPlan added = steps ? steps(task_.domain, task_.objects) : model::PrintedPlan();
        model::append_steps(task_, added, {});
        std::map<model::StepName, std::size_t> counts;
        for (const StepId step : task_.steps()) {
            const model::StepName name = model::name_of(task_.plan, step);
            const auto found = namesakes_.find(name);
            if (found == namesakes_.end()) {
                const std::string text = model::describe(task_, step);
                roll_back();
                throw InputError(printable("the file has no step " + text));
            }
            if (const std::size_t turn = std::min(counts[name]++, found->second.size() - 1);
                step.index() >= before.step_count) {
                copy(found->second[turn], step);
            }
        }
        accesses_.update();
        return {before, model::Layout(task_)};
    }

    void commit() override {
        accesses_.commit();
        checkpoint_ = model::Checkpoint(task_);
    }
    void roll_back() override {
        checkpoint_.restore(task_);
        accesses_.roll_back();
    }
    std::vector<model::Variable> newly_changed() const override { return accesses_.newly_changed(); }
    std::vector<model::EventId> relisted() const override { return accesses_.relisted(); }

private:
    void copy(StepId from, StepId to) {
        const auto copy_row = [](const auto& source, auto source_id, auto& target, auto target_id) {
            target.push_all(source[source_id]);
            target.close_row(target_id);
        };
        for (const auto event_of : {model::start_of, model::end_of}) {
            copy_row(original_.conditions, event_of(from), task_.conditions, event_of(to));
            copy_row(original_.duration_bounds, event_of(from), task_.duration_bounds, event_of(to));
            copy_row(original_.effects, event_of(from), task_.effects, event_of(to));
        }
        copy_row(original_.invariants, from, task_.invariants, to);
        task_.flows.close_row(to);
        task_.latches.close_row(to);
    }

    model::Task& task_;
    model::Task original_;
    std::map<model::StepName, std::vector<StepId>> namesakes_;
    model::AccessUpdater accesses_;
    model::Checkpoint checkpoint_;
};

// It keeps the text and not the steps, since few runs ever need them again.
struct FileReader final : model::Reader {
    FileReader(SourceText source, Kind its_kind) : file(std::move(source)), kind(its_kind) {}

    model::PrintedPlan read_steps(const SourceText& plan, const model::Signature& domain,
                                  const model::Objects& objects) const override {
        return pddl::read_plan(plan, domain, objects);
    }
    std::unique_ptr<model::Appender> appender_for(model::Task& task) const override {
        return std::make_unique<StepCopier>(task, read_own_steps(file, kind));
    }

    std::string objects_text(const std::string& /*objects*/, const std::string& /*init*/) const override {
        refuse_new_work();
    }
    model::Variables list_reachable_steps(const model::Task& /*task*/,
                                          const model::StepListener& /*listener*/) const override {
        refuse_new_work();
    }
    std::string write_problem(const model::Task& /*remainder*/, const model::Schedule& /*schedule*/,
                              std::span<const StepId> /*under_way*/, model::Time /*now*/,
                              std::span<const std::string> /*other_facts*/) const override {
        refuse_new_work();
    }
    const SourceText& domain_text() const override { refuse_new_work(); }

    SourceText file;
    Kind kind;
};

model::Task without_steps(model::Task task) {
    task.plan = {};
    task.spans_inside = {};
    task.is_changed = {};
    model::for_each_span_table(task, [](auto& rows, std::size_t /*rows_per_span*/) { rows = {}; });
    model::list_accesses(task);
    return task;
}

}  // namespace

std::optional<Kind> kind_of(const SourceText& file) {
    constexpr std::size_t examined_bytes = 100'000;
    if (lower_case(std::string_view(file.text()).substr(0, examined_bytes)).find("(define") != std::string::npos) {
        return std::nullopt;
    }
    if (looks_like_paths(file)) {
        return Kind::paths;
    }
    if (looks_like_task_list(file)) {
        return Kind::task_list;
    }
    return looks_like_job_shop(file) ? std::optional(Kind::job_shop) : std::nullopt;
}

model::Task read_task(const SourceText& file, const model::PlanSource& steps) {
    const std::optional<Kind> kind = kind_of(file);
    if (!kind) {
        throw InputError(printable(file.name()) + ": " + of_no_kind);
    }
    model::Task task = read_own_steps(file, *kind);
    task.reader = std::make_shared<FileReader>(file, *kind);
    if (!steps) {
        return task;
    }
    model::Task chosen = without_steps(task);
    StepCopier(chosen, std::move(task)).add_steps(steps, std::nullopt);
    return chosen;
}

bool is_task_list(const model::Task& task) {
    const auto* reader = dynamic_cast<const FileReader*>(task.reader.get());
    return reader != nullptr && reader->kind == Kind::task_list;
}

std::string write_task_list(const model::Task& task,
                            const std::function<std::optional<model::Interval>(StepId)>& interval_of) {
    assert_that(is_task_list(task), "only a task list is written back");
    std::map<std::size_t, model::Interval> by_row;
    for (const StepId step : task.steps()) {
        if (const std::optional<model::Interval> interval = interval_of(step)) {
            by_row[task.plan.arguments[step].back().index()] = *interval;
        }
    }
    return with_times(dynamic_cast<const FileReader&>(*task.reader).file, by_row);
}

}  // namespace leeway::formats
