#include "leeway/model/printed_plan.h"

#include <algorithm>
#include <map>

namespace leeway::model {

NumberFormat number_format_of(const PrintedPlan& plan, StepId first, std::size_t count) {
    auto next = std::ranges::upper_bound(plan.later_formats, first, {}, &NumberFormat::first);
    NumberFormat format =
        next == plan.later_formats.begin() ? NumberFormat{first, plan.has_times, plan.precision} : *(next - 1);
    for (; next != plan.later_formats.end() && next->first.index() < first.index() + count; ++next) {
        format.has_times = format.has_times && next->has_times;
        format.precision = std::min(format.precision, next->precision);
    }
    format.first = first;
    return format;
}

ObjectId agent_of(const PrintedPlan& plan, std::span<const StepId> steps) {
    std::map<ObjectId, std::size_t> counts;
    std::vector<ObjectId> order;
    for (const StepId step : steps) {
        for (const ObjectId object : plan.arguments[step]) {
            if (++counts[object] == 1) {
                order.push_back(object);
            }
        }
    }
    const auto most = std::ranges::max_element(order, {}, [&](ObjectId object) { return counts[object]; });
    return most == order.end() ? ObjectId() : *most;
}

}  // namespace leeway::model
