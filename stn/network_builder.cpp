#include "leeway/stn/network_builder.h"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <utility>

#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::stn {

Timepoint NetworkBuilder::add_timepoint(std::string_view name, std::size_t offset) {
    const Timepoint added(named_.names.size());
    if (find_or_add_timepoint(name) != added) {
        source_.fail(offset, fmt::format("the timepoint '{}' is listed twice", name));
    }
    return added;
}

Timepoint NetworkBuilder::find_or_add_timepoint(std::string_view name) {
    if (2 * (named_.names.size() + 1) > slots_.size()) {
        slots_.assign(4 * slots_.size(), Timepoint());
        for (const Timepoint known : named_.names.ids()) {
            slots_[slot_of(named_.names[known])] = known;
        }
    }
    Timepoint& found = slots_[slot_of(name)];
    if (!found.valid()) {
        found = named_.names.add(std::string(name));
        ++named_.network.timepoint_count;
    }
    return found;
}

// Returns the slot that holds the name, or else the free one where it belongs.
std::size_t NetworkBuilder::slot_of(std::string_view name) const {
    const std::size_t mask = slots_.size() - 1;
    std::size_t at = std::hash<std::string_view>()(name) & mask;
    while (slots_[at].valid() && named_.names[slots_[at]] != name) {
        at = (at + 1) & mask;
    }
    return at;
}

Timepoint NetworkBuilder::timepoint(std::string_view name, std::size_t offset) const {
    const Timepoint found = slots_[slot_of(name)];
    if (!found.valid()) {
        const std::vector<std::string_view> known(named_.names.begin(), named_.names.end());
        source_.fail(offset, fmt::format("unknown timepoint '{}'{}", name, suggestion(name, known)));
    }
    return found;
}

Time NetworkBuilder::time(std::string_view decimal, std::size_t offset) const {
    decimal.remove_prefix(std::min(decimal.find_first_not_of(' '), decimal.size()));
    decimal = decimal.substr(0, decimal.find_last_not_of(' ') + 1);
    if (const std::optional<Time> time = Time::parse(decimal)) {
        return *time;
    }
    if (decimal.empty() || decimal.find_first_not_of("0123456789+-.eE") != std::string_view::npos) {
        source_.fail(offset, fmt::format("expected a number, not '{}'", decimal));
    }
    source_.fail(offset, fmt::format("this time does not fit; the limit is {} plan units", Time::max_units));
}

void NetworkBuilder::add_constraint(const Constraint& constraint) {
    if (constraint.min) {
        named_.network.add_min(constraint.from, constraint.to, *constraint.min);
        named_.statements.push_back(Statement::min);
    }
    if (constraint.max) {
        named_.network.add_max(constraint.from, constraint.to, *constraint.max);
        named_.statements.push_back(Statement::max);
    }
}

void NetworkBuilder::add_link(const Constraint& constraint, std::size_t offset,
                              const std::optional<Distribution>& distribution) {
    const auto fail = [&](std::string_view fault) {
        source_.fail(offset, fmt::format("the contingent link {} {}", ends(constraint.from, constraint.to), fault));
    };
    if (!constraint.min && !distribution) {
        fail("needs a finite minimum");
    }
    const ContingentLink& link = named_.links.emplace_back(ContingentLink{
        constraint.from, constraint.to, constraint.min.value_or(Time()), constraint.max.value_or(Time::max())});
    link_offsets_.push_back(offset);
    if (!takes_distributions()) {
        return;
    }
    if (!distribution && !constraint.max) {
        fail("needs a 'distribution' or a maximum, for its duration to be drawn");
    }
    try {
        durations_->push_back(distribution ? RandomDuration(*distribution).within(link.min.units(), link.max.units())
                                           : RandomDuration::between(link.min.units(), link.max.units()));
    } catch (const InputError&) {
        fail("has a distribution with no duration between its 'min' and 'max'");
    }
}

void NetworkBuilder::add_note(std::string_view note, std::size_t offset) {
    if (const auto same = std::ranges::find(notes_, note, &Note::text); same != notes_.end()) {
        ++same->repeats;
    } else {
        notes_.push_back({std::string(note), offset});
    }
}

void NetworkBuilder::apply_origin_rule(Timepoint origin) {
    for (const Timepoint point : named_.names.ids()) {
        if (point != origin) {
            named_.network.add_min(origin, point, Time());
            named_.statements.push_back(Statement::origin_rule);
        }
    }
}

NamedNetwork NetworkBuilder::finish() && {
    const std::vector<ContingentLink>& links = named_.links;
    if (const std::optional<LinkFault> fault = find_link_fault(links, named_.names.size())) {
        const ContingentLink& link = links[fault->link];
        source_.fail(link_offsets_[fault->link],
                     fmt::format("the contingent link {} {}", ends(link.from, link.to), fault->reason));
    }
    IdVector<Timepoint, std::size_t> link_into(named_.names.size(), links.size());
    for (std::size_t index = 0; index < links.size(); ++index) {
        link_into[links[index].to] = index;
    }
    for (const StatedWait& wait : waits_) {
        const std::size_t link = link_into[wait.to];
        if (link == links.size() || links[link].from != wait.from) {
            source_.fail(wait.offset, fmt::format("this wait needs a contingent link {}", ends(wait.from, wait.to)));
        }
        named_.waits.push_back({wait.waiter, link, wait.delay});
    }
    for (const Note& note : notes_) {
        const std::string more = note.repeats == 0 ? "" : "; likewise in " + counted(note.repeats, "more place");
        named_.notes.push_back(fmt::format("{}: {}{}", source_.position(note.offset), note.text, more));
    }
    return std::move(named_);
}

std::string NetworkBuilder::ends(Timepoint from, Timepoint to) const {
    return fmt::format("from '{}' to '{}'", named_.names[from], named_.names[to]);
}

}  // namespace leeway::stn
