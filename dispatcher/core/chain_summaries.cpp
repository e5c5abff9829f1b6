#include "leeway/dispatcher/core/chain_summaries.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace leeway::dispatcher {
namespace {

// A block keeps what is under way after it. With more than this, the summaries would take quadratic memory.
constexpr std::size_t max_under_way = 64;

}  // namespace

ChainSummaries::ChainSummaries(const pddl::Task& task, const Subjects& subjects, Subject subject,
                               std::size_t touch_count)
    : task_(&task),
      subjects_(&subjects),
      subject_(subject),
      level_(subjects.levels(subject).front()),
      touch_count_(touch_count),
      tree_((touch_count + block_size - 1) / block_size),
      exits_((touch_count + block_size - 1) / block_size) {}

// The flow of a running step ends at a time of the run, which no summary knows.
std::size_t ChainSummaries::skip(Rehearsal& rehearsal, std::size_t position) const {
    if (position % block_size != 0 || rehearsal.has_real_flow()) {
        return position;
    }
    const Range range = rehearsal.certainty() == Certainty::sure ? rehearsal.model().range_of(level_)
                                                                 : Range::exactly(rehearsal.model().state()[level_]);
    const PrefixSumTree::Stop stop = tree_.find_stop(position / block_size, range);
    if (stop.block > position / block_size) {
        rehearsal.skip_to(exits_[stop.block - 1], level_, stop.amount);
    }
    return std::min(stop.block * block_size, touch_count_);
}

void ChainSummaries::begin_block(Rehearsal& rehearsal, std::span<const Touch> touches) {
    const auto is_simple = [&](const Touch& touch) {
        return std::ranges::all_of(touch.involvements, [&](const Involvement& each) { return only_shifts(each); });
    };
    level_at_entry_ = rehearsal.model().state()[level_];
    if (!rehearsal.has_real_flow() && std::ranges::all_of(touches, is_simple)) {
        rehearsal.measure_tolerance(level_);
    }
}

void ChainSummaries::end_block(Rehearsal& rehearsal, std::size_t position) {
    const std::optional<Range> tolerance = rehearsal.take_tolerance();
    const double amount = rehearsal.model().state()[level_] - level_at_entry_;
    Rehearsal::Place place = rehearsal.place();
    if (tolerance && std::isfinite(amount) && place.invariants.size() + place.flows.size() <= max_under_way) {
        tree_.set(position / block_size, {*tolerance + level_at_entry_, amount});
        exits_[position / block_size] = std::move(place);
    }
}

void ChainSummaries::invalidate(std::size_t first, std::size_t last) {
    for (std::size_t block = first / block_size; block <= last / block_size; ++block) {
        tree_.set(block, {});
    }
}

// Whether all that the event does to the subject is to add an amount that does not depend on the level.
bool ChainSummaries::only_shifts(const Involvement& involvement) const {
    const EventId event = involvement.event;
    if (involvement.role == Involvement::Role::times) {
        return std::ranges::all_of(task_->duration_bounds[event], [&](const pddl::DurationBound& bound) {
            return degree_in(*task_, bound.value, level_) == 0;
        });
    }
    if (involvement.role != Involvement::Role::writes) {
        return true;
    }
    const auto is_shift = [&](const pddl::Effect& effect) {
        return !std::ranges::binary_search(subjects_->affected_by(effect.target), subject_) ||
               (effect.when.kind == pddl::Condition::Kind::always && is_plain_shift(*task_, effect));
    };
    return task_->is_of_step(event) && std::ranges::all_of(task_->effects[event], is_shift) &&
           std::ranges::all_of(task_->flows_at(event), is_shift);
}

}  // namespace leeway::dispatcher
