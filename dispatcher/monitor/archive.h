#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "leeway/dispatcher/core/decisions.h"
#include "leeway/dispatcher/monitor/model_names.h"
#include "leeway/dispatcher/monitor/selection.h"
#include "leeway/model/task.h"
#include "leeway/partialize/ordered_plan.h"

namespace leeway::dispatcher {

// The version of what the `transfer` functions write. Raise it with any change to them, or to the order of an
// enumeration that they store, and let them go on reading each earlier version: see `Archive::version`.
inline constexpr std::int64_t snapshot_version = 4;

// A run's state as a sequence of numbers and texts, which is either being written or being read. Each part of the
// executive has one `transfer` function for both directions: it passes its fields in order, and the archive stores or
// overwrites them. Only a newly constructed part is read into. Reading throws InputError.
//
// No id is stored, since ids depend on the order of grounding. A step is stored as its number in the trace, a variable
// as its name, an event as a point of its step, and a condition as its place in an event.
class Archive {
public:
    // `first_steps` are the steps of the first plan, in the order of their numbers. Later steps follow them.
    Archive(bool is_reading, std::int64_t version, std::span<const StepId> first_steps);
    Archive(const Archive&) = delete;
    Archive& operator=(const Archive&) = delete;
    virtual ~Archive() = default;

    bool is_reading() const { return is_reading_; }
    std::int64_t version() const { return version_; }
    std::span<const StepId> first_steps() const { return steps_; }

    // These two functions set what the ids that follow belong to.
    void set_task(const model::Task& task) { task_ = &task; }
    void set_plan(const partialize::OrderedPlan& plan) { plan_ = &plan; }
    const model::Task& task() const { return *task_; }

    // Makes a writer leave out all that `kept` lacks, and give the rest its new numbers. A table or a list skips what
    // is left out. Any other mention of it is stored as none.
    void select(const Selection& kept) { kept_ = &kept; }
    bool is_selective() const { return kept_ != nullptr; }
    bool keeps(StepId span) const {
        return kept_ == nullptr || !span.valid() || kept_->steps[task_->owner(span)].valid();
    }
    bool keeps(stn::Timepoint point) const {
        return kept_ == nullptr || !point.valid() || kept_->has(*task_, *plan_, point);
    }
    bool keeps(Variable variable) const { return kept_ == nullptr || !variable.valid() || kept_->variables[variable]; }
    bool keeps(model::ObjectId object) const { return kept_ == nullptr || kept_->objects[object]; }
    bool keeps(const partialize::Ordering& ordering) const { return keeps(ordering.before) && keeps(ordering.after); }
    template <class Key, class Value>
    bool keeps(const std::pair<Key, Value>& entry) const {
        return keeps(entry.first);
    }
    template <class Other>
    static bool keeps(const Other& /*item*/) {
        return true;
    }
    bool keeps_attempt(AttemptId id) const { return kept_ == nullptr || kept_->attempt(id) != 0; }
    bool keeps_ordering(std::size_t position) const {
        return kept_ == nullptr || kept_->orderings[position] != Selection::none;
    }

    // Begins a named part. A reader that is out of step with the writer then fails at once.
    virtual void section(std::string_view name) = 0;
    virtual void integer(std::int64_t& value) = 0;
    virtual void real(double& value) = 0;
    virtual void text(std::string& value) = 0;

    // Transfers each value through its overload of `transfer_value`.
    template <class... Values>
    void operator()(Values&... values) {
        (transfer_value(*this, values), ...);
    }

    // Transfers a position, which must be below `limit`.
    void index(std::size_t& value, std::size_t limit);
    template <class Enumeration>
    void choice(Enumeration& value, Enumeration last) {
        auto number = static_cast<std::size_t>(value);
        index(number, static_cast<std::size_t>(last) + 1);
        value = static_cast<Enumeration>(number);
    }
    // Transfers whether the value is set. Returns that, after constructing the value from `arguments` if needed.
    template <class Value, class... Arguments>
    bool is_set(std::optional<Value>& value, Arguments&&... arguments) {
        bool has_value = value.has_value();
        (*this)(has_value);
        if (has_value && !value) {
            value.emplace(std::forward<Arguments>(arguments)...);
        }
        return has_value;
    }
    // Transfers a vector, a set or a map, and calls `each(item)` for its items. A map's item is a pair.
    template <class Items, class Each>
    void list(Items& items, const Each& each) {
        list_if(items, [this](const auto& item) { return this->keeps(item); }, each);
    }
    // Works like `list`, but a selective writer skips the items that fail `is_kept`.
    template <class Items, class IsKept, class Each>
    void list_if(Items& items, const IsKept& is_kept, const Each& each);
    // Transfers the entries of a table that pass `is_listed(id)`. The others keep the values that they have.
    template <class IdType, class Value, class IsListed, class Each>
    void table(IdVector<IdType, Value>& values, const IsListed& is_listed, const Each& each);
    // Transfers the entries of a table that differ from `usual`.
    template <class IdType, class Value>
    void table(IdVector<IdType, Value>& values, const Value& usual = {}) {
        table(values, [&](IdType id) { return values[id] != usual; }, [this](Value& value) { (*this)(value); });
    }
    // Transfers the ids below `count` that pass `is_listed(id)`, and calls `each(id)` after each.
    template <class IdType, class IsListed, class Each>
    void ids(std::size_t count, const IsListed& is_listed, const Each& each);

    // These four functions also take an invalid id, or the condition that always holds.
    void span(StepId& span);
    void timepoint(stn::Timepoint& point);
    void variable(Variable& variable);
    void condition(model::Condition& condition);
    void object(model::ObjectId& object);
    // These two functions transfer an attempt's id, which may be 0, and an ordering's position in the plan.
    void attempt(AttemptId& id);
    void ordering(std::size_t& position);

    // Throws InputError with this text unless `holds`.
    static void require(bool holds, const char* complaint);

private:
    // One of the task's lists of conditions: those of an event, the invariants of a start's span, or else the goal.
    struct ConditionPlace {
        EventId event;
        bool is_invariant = false;
        std::size_t position = 0;
    };
    using ConditionKey = std::pair<model::Condition::Kind, std::uint32_t>;

    stn::Timepoint helper_point(stn::Timepoint point);
    std::size_t number_of(StepId step) const;
    void step(StepId& step);
    std::span<const model::Condition> conditions_at(const ConditionPlace& place) const;
    ConditionPlace place_of(model::Condition condition);
    std::string name_of(Variable variable);
    Variable variable_named(const std::string& name);

    bool is_reading_;
    std::int64_t version_;
    std::vector<StepId> steps_;
    IdVector<StepId, std::size_t> step_numbers_;
    const model::Task* task_ = nullptr;
    const partialize::OrderedPlan* plan_ = nullptr;
    const Selection* kept_ = nullptr;

    // A variable's name is stored at its first mention, and its number in `variables_` at every mention.
    std::vector<Variable> variables_;
    IdVector<Variable, std::int64_t> variable_numbers_;
    // These tables are filled when they are first needed.
    std::map<std::string, Variable> variables_by_name_;
    std::map<Variable, std::string> latch_names_;
    std::map<ConditionKey, ConditionPlace> places_;
};

template <std::integral Number>
void transfer_value(Archive& archive, Number& value) {
    auto number = static_cast<std::int64_t>(value);
    archive.integer(number);
    value = static_cast<Number>(number);
}
inline void transfer_value(Archive& archive, double& value) {
    archive.real(value);
}
inline void transfer_value(Archive& archive, std::string& value) {
    archive.text(value);
}
inline void transfer_value(Archive& archive, StepId& span) {
    archive.span(span);
}
inline void transfer_value(Archive& archive, stn::Timepoint& point) {
    archive.timepoint(point);
}
inline void transfer_value(Archive& archive, Variable& variable) {
    archive.variable(variable);
}
inline void transfer_value(Archive& archive, model::Condition& condition) {
    archive.condition(condition);
}
inline void transfer_value(Archive& archive, model::ObjectId& object) {
    archive.object(object);
}
void transfer_value(Archive& archive, Time& time);
void transfer_value(Archive& archive, partialize::Ordering& ordering);
void transfer_value(Archive& archive, Warning& warning);

struct Range;
struct RunRecord;
struct Trouble;
void transfer_value(Archive& archive, Range& range);
void transfer_value(Archive& archive, RunRecord& record);
void transfer_value(Archive& archive, Trouble& trouble);

template <class First, class Second>
void transfer_value(Archive& archive, std::pair<First, Second>& pair) {
    archive(pair.first, pair.second);
}
template <class Value>
void transfer_value(Archive& archive, std::optional<Value>& value) {
    if (archive.is_set(value)) {
        archive(*value);
    }
}
template <class Items>
    requires requires(Items items) { items.erase(items.begin()); }
void transfer_value(Archive& archive, Items& items) {
    archive.list(items, [&](auto& item) { archive(item); });
}

// The item of a container, without the `const` on the key of a map.
template <class Value>
struct ArchiveItem {
    using Type = Value;
};
template <class Key, class Value>
struct ArchiveItem<std::pair<const Key, Value>> {
    using Type = std::pair<Key, Value>;
};

template <class Items, class IsKept, class Each>
void Archive::list_if(Items& items, const IsKept& is_kept, const Each& each) {
    using Item = typename ArchiveItem<typename Items::value_type>::Type;
    auto count = is_selective() ? static_cast<std::size_t>(std::ranges::count_if(items, is_kept)) : items.size();
    (*this)(count);
    if (!is_reading_) {
        for (const auto& stored : items) {
            if (Item item = stored; !is_selective() || is_kept(stored)) {
                each(item);
            }
        }
        return;
    }
    for (items.clear(); count > 0; --count) {
        Item item{};
        each(item);
        items.insert(items.end(), std::move(item));
    }
}

template <class IdType, class IsListed, class Each>
void Archive::ids(std::size_t count, const IsListed& is_listed, const Each& each) {
    for (IdType id : IdRange<IdType>(is_reading_ ? 0 : count)) {
        if (is_listed(id) && keeps(id)) {
            (*this)(id);
            each(id);
        }
    }
    // An invalid id ends the list.
    for (IdType id; (*this)(id), id.valid();) {
        require(id.index() < count, "it names something that the run does not have");
        each(id);
    }
}

template <class IdType, class Value, class IsListed, class Each>
void Archive::table(IdVector<IdType, Value>& values, const IsListed& is_listed, const Each& each) {
    ids<IdType>(values.size(), is_listed, [&](IdType id) {
        if constexpr (std::is_same_v<Value, bool>) {
            values[id] = true;
        } else {
            each(values[id]);
        }
    });
}

}  // namespace leeway::dispatcher
