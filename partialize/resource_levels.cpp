#include "leeway/partialize/resource_levels.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "leeway/model/state.h"
#include "leeway/partialize/ordering_index.h"
#include "leeway/partialize/work_observer.h"
#include "leeway/support/sorting.h"

namespace leeway::partialize {
namespace {

// The steps that all searches for existing orderings share. An ordering that they miss is added again, which is safe.
constexpr std::size_t search_effort = 20'000'000;
constexpr std::size_t min_search_effort = 32;
constexpr std::size_t first_look_beyond = 8;  // Counts writes.
// More writes than this are ordered through a chain of helpers that all conditions share.
constexpr std::size_t max_direct_orderings = 48;

enum class Side : std::uint8_t { earlier, later };

// The writes that may cost a need some margin: entries [first, last) of one kind, on one side, up to an assignment.
struct Exposure {
    PrefixSumTable::Key key;
    Side side = Side::later;
    EventRole event_role;
    double factor = 0;
    std::size_t first = 0;
    std::size_t last = 0;
};

// A request to order `event_role` before all of the key's writes from `boundary` on, or after all of them up to there.
struct SharedOrdering {
    PrefixSumTable::Key key;
    Side side = Side::later;
    std::size_t boundary = 0;
    EventRole event_role;
};

// The requests of one key and side share a chain of helpers.
using ChainId = Id<struct ChainTag>;

ChainId chain_of(const SharedOrdering& request) {
    return ChainId((2 * request.key.index()) + (request.side == Side::later ? 1 : 0));
}

class LevelProtector {
public:
    LevelProtector(const model::Task& task, const PrefixSumTable& prefix_sums, OrderingBuilder& builder,
                   std::size_t need_count)
        : task_(task),
          prefix_sums_(prefix_sums),
          builder_(builder),
          effort_per_search_(std::max(min_search_effort, search_effort / (need_count + 1))) {}

    void protect(const Need& need, std::span<const Weight> weights) {
        // Waiting for a producer costs more than holding a consumer back, so producers get the margin first.
        exposures_.clear();
        double worst_loss = 0;
        for (const Side side : {Side::earlier, Side::later}) {
            for (const Weight& weight : weights) {
                const Exposure& exposure = exposures_.emplace_back(exposure_of(need, weight, side));
                worst_loss += exposure.factor * prefix_sums_[exposure.key].sum(exposure.first, exposure.last);
            }
        }
        if (worst_loss <= need.margin || (builder_.has_guide() && follow_guide(need.margin))) {
            return;
        }
        double margin = need.margin;
        for (const Exposure& exposure : exposures_) {
            if (exposure.factor > 0 && exposure.first < exposure.last) {
                margin = std::max(0.0, margin - (exposure.factor * limit_loss(exposure, margin / exposure.factor)));
            }
        }
    }

    // Ends the work: no need can be protected afterwards.
    void add_shared_orderings() {
        index_.reset();
        if (shared_.empty()) {
            return;
        }
        const std::size_t chain_count = chain_of(std::ranges::max(shared_, {}, chain_of)).index() + 1;
        // Grouping keeps the needs' order, in which the boundaries of one key and side mostly rise already.
        auto chains = Rows<ChainId, SharedOrdering>::grouped(chain_count, [&](const auto& emit) {
            for (const SharedOrdering& request : shared_) {
                emit(chain_of(request), request);
            }
        });
        shared_ = std::vector<SharedOrdering>();
        for (const ChainId chain : chains.ids()) {
            const std::span<SharedOrdering> requests = chains[chain];
            if (requests.empty()) {
                continue;
            }
            stable_sort_by(requests, &SharedOrdering::boundary);
            if (requests.front().side == Side::later) {
                std::ranges::reverse(requests);
            }
            add_helper_chain(requests);
        }
    }

private:
    Exposure exposure_of(const Need& need, Weight weight, Side side) const {
        const WritePrefixSums assignments = prefix_sums_.assignments(weight.fluent);
        const std::size_t next_assignment = assignments.count_before(need.from);
        const bool later = side == Side::later;
        Exposure exposure{later ? harmful_writes(weight) : helpful_writes(weight), side, later ? need.last : need.first,
                          std::abs(weight.factor)};
        const WritePrefixSums sums = prefix_sums_[exposure.key];
        if (later) {
            exposure.first = sums.count_before(need.to);
            exposure.last = next_assignment < assignments.size()
                                ? sums.count_before(assignments[next_assignment].position)
                                : sums.size();
            // An event's own write comes after its condition, so cannot harm it.
            if (exposure.first < exposure.last && sums[exposure.first].event == need.last.event) {
                ++exposure.first;
            }
        } else {
            exposure.first = next_assignment > 0 ? sums.count_before(assignments[next_assignment - 1].position) : 0;
            exposure.last = sums.count_before(need.from);
        }
        return exposure;
    }

    // Visits the writes of each exposure, nearest to the need first.
    template <class Visit>
    void for_each_exposed_write(const Visit& visit) const {
        for (const Exposure& exposure : exposures_) {
            const WritePrefixSums sums = prefix_sums_[exposure.key];
            const bool later = exposure.side == Side::later;
            const Reason reason{Reason::Kind::resource, PrefixSumTable::fluent_of(exposure.key)};
            for (std::size_t at = 0; at < exposure.last - exposure.first; ++at) {
                const std::size_t entry = later ? exposure.first + at : exposure.last - 1 - at;
                const EventRole writer{sums[entry].event};
                visit(later ? exposure.event_role : writer, later ? writer : exposure.event_role,
                      exposure.factor * sums.sum(entry, entry + 1), reason);
            }
        }
    }

    // Protects the need with the guide's orderings. Returns false, and adds nothing, if they are not enough.
    bool follow_guide(double margin) {
        for_each_exposed_write([&](EventRole first, EventRole second, double loss, Reason /*reason*/) {
            margin -= builder_.is_guided(first.event, second.event) ? 0 : loss;
        });
        if (margin < -model::numeric_noise) {
            return false;
        }
        for_each_exposed_write([&](EventRole first, EventRole second, double loss, Reason reason) {
            if (builder_.is_inherent(first.event, second.event) || !builder_.is_guided(first.event, second.event)) {
                return;
            }
            if (loss <= margin) {
                margin -= loss;
            } else {
                builder_.order(first, second, reason);
            }
        });
        return true;
    }

    // Leaves the writes nearest to the need unordered, as far as the allowance goes. Returns their sum.
    double limit_loss(const Exposure& exposure, double allowance) {
        const WritePrefixSums sums = prefix_sums_[exposure.key];
        const bool later = exposure.side == Side::later;
        const auto boundary_for = [&](double amount) {
            return later ? sums.stretch_forward(exposure.first, exposure.last, amount)
                         : sums.stretch_back(exposure.first, exposure.last, amount);
        };
        double harmless = 0;
        std::size_t boundary = boundary_for(allowance);
        // Existing orderings matter only up to the boundary, but each moves it outwards, so the search widens in steps.
        for (std::size_t beyond = first_look_beyond;; beyond *= 4) {
            Exposure near = exposure;
            if (count_beyond(exposure, boundary) > beyond + max_direct_orderings) {
                later ? near.last = boundary + beyond : near.first = boundary - beyond;
            }
            const bool is_whole = find_ordered(near);
            harmless = 0;
            boundary = boundary_for(allowance);
            for (const std::size_t entry : ordered_) {
                if (later ? entry > boundary : entry + 1 < boundary) {
                    break;
                }
                harmless += sums.sum(entry, entry + 1);
                // Rounding must not leave the boundary at an entry that is known to be harmless.
                const std::size_t stretched = boundary_for(allowance + harmless);
                boundary = later ? std::max(stretched, entry + 1) : std::min(stretched, entry);
            }
            const bool is_inside = later ? boundary < near.last : boundary > near.first;
            if (!is_whole || is_inside || near.last - near.first == exposure.last - exposure.first) {
                break;
            }
        }
        order_beyond(exposure, boundary);
        return std::max(0.0,
                        (later ? sums.sum(exposure.first, boundary) : sums.sum(boundary, exposure.last)) - harmless);
    }

    static std::size_t count_beyond(const Exposure& exposure, std::size_t boundary) {
        return exposure.side == Side::later ? exposure.last - boundary : boundary - exposure.first;
    }

    void order_beyond(const Exposure& exposure, std::size_t boundary) {
        const bool later = exposure.side == Side::later;
        const std::size_t first = later ? boundary : exposure.first;
        const std::size_t last = later ? exposure.last : boundary;
        if (last - first > max_direct_orderings) {
            shared_.push_back({exposure.key, exposure.side, boundary, exposure.event_role});
            return;
        }
        const Reason reason{Reason::Kind::resource, PrefixSumTable::fluent_of(exposure.key)};
        for (std::size_t entry = first; entry < last; ++entry) {
            if (const EventRole writer{prefix_sums_[exposure.key][entry].event}; visit_[writer.event] != search_) {
                builder_.order(later ? exposure.event_role : writer, later ? writer : exposure.event_role, reason);
            }
        }
    }

    // Lists the exposure's entries that are ordered already, nearest first. Returns false if the search was cut short.
    bool find_ordered(const Exposure& exposure) {
        const OrderedPlan& plan = builder_.plan();
        const WritePrefixSums sums = prefix_sums_[exposure.key];
        const bool later = exposure.side == Side::later;
        const std::uint32_t horizon = sums[later ? exposure.last - 1 : exposure.first].position.happening;
        begin_search();
        const auto reach = [&](Timepoint next) {
            const std::uint32_t rank = plan.is_helper(next) ? horizon : plan.input_rank[next];
            if (visit_[next] != search_ && (later ? rank <= horizon : rank >= horizon)) {
                visit_[next] = search_;
                reached_.push_back(next);
            }
        };
        reach(exposure.event_role.event);
        std::size_t effort = 0;
        for (std::size_t at = 0; at < reached_.size() && effort < effort_per_search_; ++at) {
            const Timepoint timepoint = reached_[at];
            const StepId step = model::step_of(timepoint);
            const Timepoint far_side = later ? model::end_of(step) : model::start_of(step);
            if (task_.is_of_step(timepoint)) {
                reach(far_side);
            }
            for (auto chain = later ? index_->leaving(timepoint) : index_->entering(timepoint);
                 !chain.empty() && ++effort < effort_per_search_; ++chain) {
                reach(later ? (*chain).after : (*chain).before);
            }
        }
        list_reached_entries(exposure);
        WorkObserver::report(effort + reached_.size() + ordered_.size());
        return effort < effort_per_search_;
    }

    void begin_search() {
        if (!index_) {
            index_.emplace(builder_.plan());
            visit_.resize(builder_.plan().timepoint_count);
        }
        index_->catch_up();
        reached_.clear();
        ++search_;
    }

    void list_reached_entries(const Exposure& exposure) {
        const OrderedPlan& plan = builder_.plan();
        const WritePrefixSums sums = prefix_sums_[exposure.key];
        ordered_.clear();
        constexpr std::size_t steps_of_a_lookup = 16;
        if (exposure.last - exposure.first <= steps_of_a_lookup * reached_.size()) {
            for (std::size_t entry = exposure.first; entry < exposure.last; ++entry) {
                if (visit_[sums[entry].event] == search_) {
                    ordered_.push_back(entry);
                }
            }
        } else {
            for (const Timepoint event : reached_) {
                const auto entry = plan.is_helper(event)
                                       ? std::nullopt
                                       : sums.find({plan.input_rank[event], PlanPosition::Phase::writing}, event);
                if (entry && *entry >= exposure.first && *entry < exposure.last) {
                    ordered_.push_back(*entry);
                }
            }
        }
        std::ranges::sort(ordered_);
        if (exposure.side == Side::earlier) {
            std::ranges::reverse(ordered_);
        }
    }

    // Chains helper points. `requests` go from the farthest write inwards, so each helper covers the last and more.
    void add_helper_chain(std::span<const SharedOrdering> requests) {
        const WritePrefixSums sums = prefix_sums_[requests.front().key];
        const bool later = requests.front().side == Side::later;
        const Reason reason{Reason::Kind::resource, PrefixSumTable::fluent_of(requests.front().key)};
        const auto link = [&](Timepoint inner, Timepoint outer, Spacing spacing) {
            builder_.add(later ? inner : outer, later ? outer : inner, spacing, reason);
        };
        Timepoint helper;
        std::size_t covered = later ? sums.size() : 0;
        for (const SharedOrdering& request : requests) {
            if (request.boundary != covered) {
                const Timepoint outer = std::exchange(helper, builder_.add_helper());
                if (outer.valid()) {
                    link(helper, outer, Spacing::none);
                }
                while (covered != request.boundary) {
                    link(helper, sums[later ? --covered : covered++].event, Spacing::none);
                }
            }
            link(request.event_role.event, helper, spacing_of(request.event_role));
        }
    }

    const model::Task& task_;
    const PrefixSumTable& prefix_sums_;
    OrderingBuilder& builder_;
    std::size_t effort_per_search_;
    std::vector<Exposure> exposures_;
    std::vector<SharedOrdering> shared_;

    std::optional<OrderingIndex> index_;  // Built on first use; most plans never need it.
    IdVector<Timepoint, std::uint32_t> visit_;
    std::uint32_t search_ = 0;
    std::vector<Timepoint> reached_;
    std::vector<std::size_t> ordered_;
};

}  // namespace

void protect_levels(const model::Task& task, const FluentHistory& history, const PrefixSumTable& prefix_sums,
                    OrderingBuilder& builder) {
    LevelProtector protector(task, prefix_sums, builder, history.needs.size());
    for (const NeedId id : history.needs.ids()) {
        if (!history.needs[id].is_exact) {
            protector.protect(history.needs[id], history.weights[id]);
        }
    }
    protector.add_shared_orderings();
}

}  // namespace leeway::partialize
