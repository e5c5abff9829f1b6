#pragma once

#include <cstddef>
#include <vector>

#include "leeway/model/printed_plan.h"
#include "leeway/model/variables.h"

namespace leeway::model {

// The running spans that watch each variable. Adding or removing one takes constant time, however many there are.
class Watchers {
public:
    void reserve(std::size_t variable_count) { first_of_variable_.reserve(variable_count); }
    void resize(std::size_t variable_count, std::size_t span_count) {
        first_of_variable_.resize(variable_count);
        first_of_span_.resize(span_count);
    }

    // Does nothing for a repeat. A span's variables must be added together, with no other span's in between.
    void add(Variable variable, StepId span) {
        const LinkId next = first_of_variable_[variable];
        if (next.valid() && links_[next].span == span) {
            return;
        }
        const LinkId id = first_free_.valid() ? first_free_ : links_.add({});
        first_free_ = links_[id].next_of_span;
        links_[id] = {.variable = variable, .span = span, .next = next, .next_of_span = first_of_span_[span]};
        first_of_variable_[variable] = id;
        first_of_span_[span] = id;
        if (next.valid()) {
            links_[next].previous = id;
        }
    }

    void remove(StepId span) {
        while (first_of_span_[span].valid()) {
            const LinkId id = first_of_span_[span];
            Link& link = links_[id];
            (link.previous.valid() ? links_[link.previous].next : first_of_variable_[link.variable]) = link.next;
            if (link.next.valid()) {
                links_[link.next].previous = link.previous;
            }
            first_of_span_[span] = link.next_of_span;
            link.next_of_span = first_free_;
            first_free_ = id;
        }
    }

    bool is_watched(Variable variable) const { return first_of_variable_[variable].valid(); }
    // Visits the spans that watch the variable, the latest first.
    template <class Visit>
    void for_each(Variable variable, const Visit& visit) const {
        for (LinkId id = first_of_variable_[variable]; id.valid(); id = links_[id].next) {
            visit(links_[id].span);
        }
    }

private:
    using LinkId = Id<struct WatcherLinkTag>;

    // An entry in its variable's doubly linked list, and in its span's list. A free link is in the free list instead.
    struct Link {
        Variable variable;
        StepId span;
        LinkId previous;
        LinkId next;
        LinkId next_of_span;
    };

    IdVector<LinkId, Link> links_;
    IdVector<Variable, LinkId> first_of_variable_;
    IdVector<StepId, LinkId> first_of_span_;
    LinkId first_free_;
};

}  // namespace leeway::model
