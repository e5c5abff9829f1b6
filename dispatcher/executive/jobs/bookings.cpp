#include "leeway/dispatcher/executive/jobs/bookings.h"

#include <algorithm>
#include <ranges>

#include "leeway/dispatcher/monitor/archive.h"
#include "leeway/support/assertion.h"
#include "leeway/support/sorting.h"

namespace leeway::dispatcher {

std::vector<Variable> Bookings::resources_of(StepId step) const {
    std::vector<Variable> resources;
    for (auto entry = resources_.lower_bound({step, Variable(0)}); entry != resources_.end() && entry->first == step;
         ++entry) {
        resources.push_back(entry->second);
    }
    return resources;
}

// A first step that has failed may have left the resource free. If it has not, the next step's conditions tell.
bool Bookings::has_begun(const Booking& booking) const {
    const StepRecord& first = record_->steps[booking.first];
    return first.is_under_way() || first.is_queued || first.phase == Phase::finished;
}

std::optional<double> Bookings::value_after_loan(Variable resource) const {
    const auto queue = queues_.find(resource);
    const bool is_held =
        queue != queues_.end() && !queue->second.bookings.empty() && has_begun(queue->second.bookings.front());
    return is_held ? std::optional(queue->second.bookings.front().value) : std::nullopt;
}

std::map<const Job*, std::vector<Loan>> Bookings::loans_by_job() const {
    std::map<const Job*, std::vector<Loan>> loans;
    for (const auto& [resource, queue] : queues_) {
        for (const Booking& booking : queue.bookings) {
            loans[jobs_->job_of(booking.first)].push_back({resource, booking.first, booking.last, booking.value});
        }
    }
    return loans;
}

std::size_t Bookings::front_of(const Queue& queue) const {
    const auto first_waiting =
        std::ranges::find_if_not(queue.bookings, [this](const Booking& each) { return has_begun(each); });
    return static_cast<std::size_t>(first_waiting - queue.bookings.begin());
}

std::size_t Bookings::position_of(const Queue& queue, StepId first) {
    return static_cast<std::size_t>(std::ranges::find(queue.bookings, first, &Booking::first) - queue.bookings.begin());
}

// Finding gaps

void Bookings::book(std::span<const Loan> loans, Time now) {
    for (const Loan& loan : loans) {
        queues_.try_emplace(loan.resource);
    }
    // Outdated times can suggest a gap that closes a cycle. The ends of the queues cannot, since no edge leaves the
    // job.
    const bool is_booked = try_to_book(loans, false, now) || try_to_book(loans, true, now);
    assert_that(is_booked, "a job can go last");
    for (const Loan& loan : loans) {
        resources_.insert({{loan.first, loan.resource}, {loan.last, loan.resource}});
    }
}

// Delays the loan until it overlaps no booking, and sets its position in the queue. Returns whether it has moved.
bool Bookings::move_into_gap(const Loan& loan, Search search, Time now, std::size_t& position) {
    const std::vector<Booking>& bookings = queues_.at(loan.resource).bookings;
    const auto free_after = [&](const Booking& each) {
        return timetable_->time(model::end_of(each.last), now) + separation();
    };
    const std::int64_t priority = jobs_->job_of(loan.first)->status.priority;
    const Timetable::MayMove is_less_urgent = [&](StepId step) {
        const Job* job = jobs_->job_of(step);
        return job != nullptr && job->status.priority < priority;
    };

    const Time wanted = timetable_->time(model::start_of(loan.first), now);
    const Time length = timetable_->time(model::end_of(loan.last), now) - wanted + separation();
    position = bookings.size();
    while (position > 0 && free_after(bookings[position - 1]) > wanted) {
        --position;
    }
    Time start = wanted;
    for (; position < bookings.size(); ++position) {
        const Timepoint next = model::start_of(bookings[position].first);
        if (search != Search::last && record_->steps[bookings[position].first].phase == Phase::pending &&
            !has_begun(bookings[position]) &&
            (search == Search::displace ? timetable_->delay(next, start + length, now, is_less_urgent)
                                        : timetable_->can_delay(next, start + length, now, is_less_urgent))) {
            break;
        }
        start = std::max(start, free_after(bookings[position]));
    }
    timetable_->delay(model::start_of(loan.first), start, now, [](StepId /*step*/) { return true; });
    return start > wanted;
}

bool Bookings::try_to_book(std::span<const Loan> loans, bool goes_last, Time now) {
    // The job's later loans should meet less urgent work where its earlier ones have put that. This is done only once,
    // since the job and that work could otherwise push each other on for ever.
    std::vector<std::size_t> positions(loans.size());
    for (std::size_t at = 0; !goes_last && at < loans.size(); ++at) {
        move_into_gap(loans[at], Search::displace, now, positions[at]);
    }
    // A wait for one resource lengthens the loans that are held meanwhile, which may then need a later gap.
    const Search search = goes_last ? Search::last : Search::first_gap;
    for (bool has_moved = true; has_moved;) {
        has_moved = false;
        for (std::size_t at = 0; at < loans.size(); ++at) {
            has_moved = move_into_gap(loans[at], search, now, positions[at]) || has_moved;
        }
    }

    std::map<Variable, std::pair<std::size_t, std::size_t>> own;  // How many are booked, and the next free position.
    for (std::size_t at = 0; at < loans.size(); ++at) {
        auto& [count, least] = own[loans[at].resource];
        positions[at] = std::max(positions[at] + count++, least);
        least = positions[at] + 1;
        if (!insert(loans[at].resource, positions[at], {loans[at].first, loans[at].last, loans[at].value})) {
            while (at-- > 0) {
                erase(loans[at].resource, positions[at]);
            }
            return false;
        }
    }
    for (std::size_t at = 0; at < loans.size(); ++at) {
        if (const std::vector<Booking>& queue = queues_.at(loans[at].resource).bookings;
            positions[at] + 1 < queue.size()) {
            timetable_->delay(model::start_of(queue[positions[at] + 1].first),
                              timetable_->time(model::end_of(loans[at].last), now) + separation(), now,
                              [](StepId /*step*/) { return true; });
        }
    }
    return true;
}

// The queues and their edges

Ordering Bookings::edge_into(Variable resource, std::size_t position) const {
    const std::vector<Booking>& bookings = queues_.at(resource).bookings;
    return {model::end_of(bookings[position - 1].last),
            model::start_of(bookings[position].first),
            separation(),
            {partialize::Reason::Kind::resource, resource}};
}

// Returns false if the edge would close a cycle. A job's own plan orders its loans, and what has begun waits no more.
bool Bookings::link(Variable resource, std::size_t position) {
    std::vector<Booking>& bookings = queues_.at(resource).bookings;
    if (position == 0 || position >= bookings.size() || has_begun(bookings[position]) ||
        jobs_->job_of(bookings[position - 1].first) == jobs_->job_of(bookings[position].first)) {
        return true;
    }
    return bookings[position].is_linked = network_->add(edge_into(resource, position));
}

void Bookings::unlink(Variable resource, std::size_t position) {
    std::vector<Booking>& bookings = queues_.at(resource).bookings;
    if (position < bookings.size() && std::exchange(bookings[position].is_linked, false)) {
        network_->remove(edge_into(resource, position));
    }
}

// Returns false, and changes nothing, if the position would close a cycle.
bool Bookings::insert(Variable resource, std::size_t position, Booking booking) {
    std::vector<Booking>& bookings = queues_.at(resource).bookings;
    unlink(resource, position);
    bookings.insert(bookings.begin() + static_cast<std::ptrdiff_t>(position), booking);
    if (link(resource, position) && link(resource, position + 1)) {
        return true;
    }
    erase(resource, position);
    return false;
}

Bookings::Booking Bookings::erase(Variable resource, std::size_t position) {
    std::vector<Booking>& bookings = queues_.at(resource).bookings;
    unlink(resource, position);
    unlink(resource, position + 1);
    const Booking erased = bookings[position];
    bookings.erase(bookings.begin() + static_cast<std::ptrdiff_t>(position));
    link(resource, position);
    return erased;
}

// A new order from a search

// A loan whose first step has failed is not waiting: it keeps its place, and the others pass it.
bool Bookings::is_waiting(const Booking& booking) const {
    return !has_begun(booking) && record_->steps[booking.first].phase == Phase::pending &&
           record_->steps[booking.last].phase == Phase::pending;
}

std::vector<Bookings::Turns> Bookings::list_queues() const {
    std::vector<Turns> all;
    for (const Queue& queue : std::views::values(queues_)) {
        Turns& turns = all.emplace_back();
        for (const Booking& booking : queue.bookings) {
            if (has_begun(booking)) {
                turns.last_of_holder = booking.last;
            } else if (is_waiting(booking)) {
                turns.waiting.emplace_back(booking.first, booking.last);
            }
        }
    }
    return all;
}

bool Bookings::waits_for_turn(StepId step) const {
    return std::ranges::any_of(resources_of(step),
                               [&](Variable resource) { return queues_.at(resource).blocked.contains(step); });
}

std::optional<std::vector<Bookings::Booking>> Bookings::sorted(const Queue& queue,
                                                               const std::map<StepId, Time>& starts) const {
    std::vector<Booking> bookings = queue.bookings;
    auto places = bookings | std::views::filter([this](const Booking& each) { return is_waiting(each); });
    std::vector<Booking> waiting(places.begin(), places.end());
    if (!std::ranges::all_of(waiting, [&](const Booking& each) { return starts.contains(each.first); })) {
        return std::nullopt;
    }
    stable_sort_by(waiting, [&](const Booking& each) { return starts.at(each.first); });
    std::ranges::copy(waiting, places.begin());
    std::map<const Job*, StepId> latest;
    for (Booking& booking : bookings) {
        booking.is_linked = false;
        StepId& before = latest.try_emplace(jobs_->job_of(booking.first), booking.first).first->second;
        if (std::exchange(before, booking.first) > booking.first) {
            return std::nullopt;
        }
    }
    return bookings;
}

// Exchanges the queues' bookings with these, which must have no edges. Returns whether the new ones have got theirs.
bool Bookings::swap_orders(Orders& orders) {
    for (auto& [resource, bookings] : orders) {
        for (std::size_t position = 0; position < bookings.size(); ++position) {
            unlink(resource, position);
        }
        queues_.at(resource).bookings.swap(bookings);
    }
    bool are_linked = true;
    for (const auto& [resource, bookings] : orders) {
        for (std::size_t position = 0; position < bookings.size(); ++position) {
            are_linked = link(resource, position) && are_linked;
        }
    }
    return are_linked;
}

bool Bookings::reorder(const std::map<StepId, Time>& starts, Time now) {
    Orders orders;
    for (const auto& [resource, queue] : queues_) {
        std::optional<std::vector<Booking>> bookings = sorted(queue, starts);
        if (!bookings) {
            return false;
        }
        if (!std::ranges::equal(*bookings, queue.bookings, {}, &Booking::first, &Booking::first)) {
            orders.emplace(resource, std::move(*bookings));
        }
    }
    if (!swap_orders(orders)) {
        swap_orders(orders);
        return false;
    }
    for (const Variable resource : std::views::keys(orders)) {
        set_wake(resource, queues_.at(resource).blocked.empty() ? Time::max() : now);
    }
    return true;
}

// Returns whether the loan has moved.
bool Bookings::promote_loan(Variable resource, StepId first) {
    const std::vector<Booking>& bookings = queues_.at(resource).bookings;
    const std::size_t position = position_of(queues_.at(resource), first);
    if (position == bookings.size() || !is_waiting(bookings[position])) {
        return false;
    }
    const std::int64_t priority = jobs_->job_of(first)->status.priority;
    std::size_t target = position;
    while (target > 0 && is_waiting(bookings[target - 1]) &&
           jobs_->job_of(bookings[target - 1].first)->status.priority < priority) {
        --target;
    }
    if (target == position) {
        return false;
    }
    const Booking booking = erase(resource, position);
    for (; !insert(resource, target, booking); ++target) {
        assert_that(target < position, "a loan can go back to its place");
    }
    return target < position;
}

// A loan may be able to move only once a later one of the job has.
void Bookings::promote(const Job& job, Time now) {
    for (bool has_moved = true; std::exchange(has_moved, false);) {
        for (const StepId step : job.steps()) {
            for (const Variable resource : resources_of(step)) {
                has_moved = promote_loan(resource, step) || has_moved;
                set_wake(resource, queues_.at(resource).blocked.empty() ? Time::max() : now);
            }
        }
    }
}

// Following the run

bool Bookings::is_over(StepId step) const {
    return record_->steps[step].phase == Phase::finished || record_->steps[step].phase == Phase::dropped;
}

// If its last step has been dropped, the booking lasts until the steps before that are over.
void Bookings::end_booking(Variable resource, std::size_t position) {
    Booking booking = erase(resource, position);
    const Queue& queue = queues_.at(resource);
    for (const StepId step : {booking.first, booking.last}) {
        if (std::ranges::none_of(queue.bookings,
                                 [&](const Booking& each) { return each.first == step || each.last == step; })) {
            resources_.erase({step, resource});
        }
    }
    if (record_->steps[booking.last].phase != Phase::dropped) {
        return;
    }
    while (booking.last > booking.first && is_over(booking.last)) {
        booking.last = StepId(booking.last.index() - 1);
    }
    if (!is_over(booking.last) && insert(resource, position, booking)) {
        resources_.insert({{booking.first, resource}, {booking.last, resource}});
    }
}

void Bookings::note_phase(StepId step, Time now) {
    const StepRecord& entry = record_->steps[step];
    const bool has_taken = entry.is_under_way() || entry.is_queued;
    if (has_taken) {
        move_to_front(passing_of(step));  // It is there already, unless a trace of another version has released it.
    }
    for (const Variable resource : resources_of(step)) {
        Queue& queue = queues_.at(resource);
        queue.blocked.erase(step);
        if (has_taken) {
            continue;
        }
        const auto ends_here = [&] { return std::ranges::find(queue.bookings, step, &Booking::last); };
        while (is_over(step) && ends_here() != queue.bookings.end()) {
            end_booking(resource, static_cast<std::size_t>(ends_here() - queue.bookings.begin()));
        }
        queue.idle_since = entry.phase == Phase::dropped ? queue.idle_since : now;
        set_wake(resource, queue.blocked.empty() ? Time::max() : now);
    }
}

void Bookings::note_blocked(StepId step, Time now) {
    for (const auto& [first, resource] : passing_of(step).loans) {
        queues_.at(resource).blocked[step] = now;
        set_wake(resource, now);
    }
}

void Bookings::set_wake(Variable resource, Time time) {
    wakes_.erase({std::exchange(queues_.at(resource).wake, time), resource});
    if (time != Time::max()) {
        wakes_.emplace(time, resource);
    }
}

std::optional<Time> Bookings::next_wake() const {
    return wakes_.empty() ? std::nullopt : std::optional(wakes_.begin()->first);
}

bool Bookings::is_behind_other_job(StepId first, Variable resource) const {
    const Queue& queue = queues_.at(resource);
    const std::size_t position = position_of(queue, first);
    return position < queue.bookings.size() &&
           std::ranges::any_of(
               std::span(queue.bookings).first(position),
               [&](const Booking& ahead) { return jobs_->job_of(ahead.first) != jobs_->job_of(first); });
}

bool Bookings::has_turn(StepId step) const {
    return std::ranges::none_of(resources_of(step), [&](Variable each) { return is_behind_other_job(step, each); });
}

// A resource cannot be given back before those that are taken meanwhile have been, so their loans move with it.
Bookings::Passing Bookings::passing_of(StepId step) const {
    Passing passing;
    for (StepId each = step, last = step; each <= last; each = StepId(each.index() + 1)) {
        passing.length += network_->length(each) + separation();
        for (const Variable resource : resources_of(each)) {
            if (is_behind_other_job(each, resource)) {
                const Queue& queue = queues_.at(resource);
                passing.loans.emplace_back(each, resource);
                last = std::max(last, queue.bookings[position_of(queue, each)].last);
            }
        }
    }
    return passing;
}

// Returns when the step may pass all that are ahead of it; Time::max() while another job holds one of the resources.
//
// It passes at once a step that is less urgent, or that cannot start before it would be done. For any other it waits as
// long as it would itself take, from that step's time if that is earlier. So it delays no step that is on time, and a
// step that is late or stuck costs the others little.
Time Bookings::pass_time(StepId step, const Passing& passing, Time now, const DueTime& due_time) const {
    const Job* job = jobs_->job_of(step);
    Time time = now;
    for (const auto& [first, resource] : passing.loans) {
        const Queue& queue = queues_.at(resource);
        const auto blocked = queue.blocked.find(step);
        const Time since = std::max(blocked == queue.blocked.end() ? Time() : blocked->second, queue.idle_since);
        for (const Booking& ahead : std::span(queue.bookings).first(position_of(queue, first))) {
            const Job* other = jobs_->job_of(ahead.first);
            if (other != job && has_begun(ahead)) {
                return Time::max();
            }
            const std::optional<Time> due = due_time(ahead.first);
            const Time start = due.value_or(timetable_->time(model::start_of(ahead.first), {}));
            if (other != job && start < now + passing.length && other->status.priority >= job->status.priority) {
                time = std::max(time, (due ? start : std::min(start, since)) + passing.length);
            }
        }
    }
    return time;
}

// Moves the loans to right behind those that have begun, and the job's own. Returns false, and changes nothing, if
// there is none or that would close a cycle.
bool Bookings::move_to_front(const Passing& passing) {
    std::vector<std::pair<std::size_t, Booking>> old;
    for (const auto& [first, resource] : passing.loans) {
        const std::size_t position = position_of(queues_.at(resource), first);
        old.emplace_back(position, erase(resource, position));
    }
    std::size_t moved = 0;
    for (; moved < old.size(); ++moved) {
        const Booking& booking = old[moved].second;
        const Queue& queue = queues_.at(passing.loans[moved].second);
        std::size_t front = front_of(queue);
        while (front < queue.bookings.size() && queue.bookings[front].first < booking.first &&
               jobs_->job_of(queue.bookings[front].first) == jobs_->job_of(booking.first)) {
            ++front;
        }
        if (!insert(passing.loans[moved].second, front, booking)) {
            break;
        }
    }
    if (moved == old.size()) {
        return moved > 0;
    }
    for (const auto& [first, resource] : std::span(passing.loans).first(moved)) {
        erase(resource, position_of(queues_.at(resource), first));
    }
    for (std::size_t at = old.size(); at-- > 0;) {
        const bool is_back = insert(passing.loans[at].second, old[at].first, old[at].second);
        assert_that(is_back, "a loan fits where it was");
    }
    return false;
}

bool Bookings::let_pass(Time now, const DueTime& due_time) {
    while (next_wake().value_or(Time::max()) <= now) {
        const Variable resource = wakes_.begin()->second;
        Queue& queue = queues_.at(resource);
        std::erase_if(queue.blocked,
                      [&](const auto& entry) { return record_->steps[entry.first].phase != Phase::pending; });
        std::vector<std::pair<std::size_t, StepId>> waiting;
        waiting.reserve(queue.blocked.size());
        for (const auto& entry : queue.blocked) {
            waiting.emplace_back(position_of(queue, entry.first), entry.first);
        }
        std::ranges::sort(waiting);
        Time wake = Time::max();
        for (const StepId step : std::views::values(waiting)) {
            const Passing passing = passing_of(step);
            if (const Time time = pass_time(step, passing, now, due_time); time > now) {
                wake = std::min(wake, time);
                // The queues change while it waits, and with them the resources whose release has to wake it.
                for (const auto& loan : passing.loans) {
                    queues_.at(loan.second).blocked.emplace(step, now);
                }
            } else if (move_to_front(passing)) {
                std::ranges::for_each(passing.loans,
                                      [&](const auto& loan) { queues_.at(loan.second).blocked.erase(step); });
                timetable_->start_at(step, now);  // Or those that it has passed would take it for late, and pass it.
                return true;
            }
        }
        set_wake(resource, wake);
    }
    return false;
}

// The edges are stored with the network.
void Bookings::transfer(Archive& archive) {
    archive.list(queues_, [&](std::pair<Variable, Queue>& entry) {
        Queue& queue = entry.second;
        archive(entry.first, queue.blocked, queue.idle_since, queue.wake);
        archive.list(queue.bookings, [&](Booking& booking) {
            archive(booking.first, booking.last, booking.value, booking.is_linked);
            Archive::require(booking.first.valid() && booking.last.valid(), "it lacks the number of a step");
        });
    });
    for (const auto& [resource, queue] : queues_) {
        for (const Booking& booking : archive.is_reading() ? queue.bookings : std::span<const Booking>()) {
            resources_.insert({{booking.first, resource}, {booking.last, resource}});
        }
        set_wake(resource, queue.wake);
    }
}

}  // namespace leeway::dispatcher
