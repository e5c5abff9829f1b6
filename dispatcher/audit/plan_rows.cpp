#include "leeway/dispatcher/audit/rows.h"
#include "leeway/model/reader.h"

namespace leeway::audit {

bool has_stamped_step(std::string_view text) {
    for (std::size_t colon = text.find(':'); colon != std::string_view::npos; colon = text.find(':', colon + 1)) {
        const std::size_t before = colon == 0 ? colon : text.find_last_not_of("0123456789. \t", colon - 1);
        const std::size_t after = text.find_first_not_of(" \t", colon + 1);
        if (after != std::string_view::npos && text[after] == '(' && before + 1 < colon &&
            (before == std::string_view::npos || text[before] == '\n')) {
            return true;
        }
    }
    return false;
}

Table read_plan_rows(const SourceText& source, const model::Task& task) {
    const model::PrintedPlan plan = model::reader_of(task).read_steps(source, task.domain, task.objects);
    Table table{.notices = plan.notices};
    for (const model::StepId step : plan.steps.ids()) {
        const model::PrintedStep& printed = plan.steps[step];
        Row& row = table.rows.emplace_back(Row{printed.line});
        row[Column::action] = task.domain.actions[printed.action].name;
        for (const model::ObjectId argument : plan.arguments[step]) {
            row[Column::arguments] += task.objects[argument].name + ' ';
        }
        row[Column::start] = printed.start.text();
        if (!printed.duration) {
            fail_at(source.name(), printed.line, "this step does not say how long it took");
        }
        row[Column::duration] = printed.duration->text();
    }
    return table;
}

}  // namespace leeway::audit
