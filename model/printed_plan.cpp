#include "leeway/model/printed_plan.h"

#include <algorithm>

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

}  // namespace leeway::model
