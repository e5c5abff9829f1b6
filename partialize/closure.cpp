#include "leeway/partialize/closure.h"

#include "leeway/partialize/ordering_index.h"

namespace leeway::partialize {

Closure::Closure(const model::Task& task, const OrderedPlan& plan) {
    stn::StrongComponents components = precedence_components(task, plan, Durations::ignored);
    component_of_ = std::move(components.component_of);
    row_words_ = (components.members.size() + 63) / 64;
    bits_.resize(components.members.size() * row_words_);
    const OrderingIndex index(plan);
    for (std::size_t row = components.members.size(); row-- > 0;) {
        const auto include = [&](Timepoint next) {
            const std::size_t other = component_of_[next].index();
            for (std::size_t word = other / 64; word < row_words_; ++word) {
                bits_[(row * row_words_) + word] |= bits_[(other * row_words_) + word];
            }
        };
        bits_[(row * row_words_) + (row / 64)] = std::uint64_t{1} << (row % 64);
        for (const Timepoint member : components.members[stn::Component(row)]) {
            index.for_each_successor(task, member, include);
        }
    }
}

}  // namespace leeway::partialize
