#pragma once

#include <deque>
#include <optional>
#include <span>
#include <variant>

#include "leeway/dispatcher/executive/messages.h"

namespace leeway::dispatcher {

// The decisions that a trace records for one input, while the executive follows them. Otherwise it holds none.
class RecordedDecisions {
public:
    // `decisions` must stay valid until `finish`.
    void begin(std::span<const Output> decisions);
    // Throws InputError if a recorded release has not been made.
    void finish();
    bool is_following() const { return decisions_.has_value(); }

    std::span<const Output> all() const { return decisions_.value_or(std::span<const Output>()); }
    // Returns the first decision of this type; null if there is none.
    template <class Decision>
    const Decision* find() const {
        for (const Output& decision : all()) {
            if (const auto* found = std::get_if<Decision>(&decision)) {
                return found;
            }
        }
        return nullptr;
    }

    // Returns the first recorded release that is still to be made; null if there is none.
    const Dispatch* next_release() const { return releases_.empty() ? nullptr : &releases_.front(); }
    // Returns whether `steps` may be released next. If the trace says so, they get its durations and timestamp.
    bool allows_release(std::span<const StepId> steps, std::span<Time> durations, Time& stamp) const;
    void note_release(StepId step);

private:
    std::optional<std::span<const Output>> decisions_;
    std::deque<Dispatch> releases_;
};

}  // namespace leeway::dispatcher
