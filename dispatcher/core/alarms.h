#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "leeway/dispatcher/core/messages.h"

namespace leeway::dispatcher {

// Numbers the warnings, and keeps those that may be withdrawn, so that each is given once.
class Alarms {
public:
    enum class Topic : std::uint8_t { deadline, margin, hold, shortfall, duration, built_in };

    struct Key {
        Topic topic = Topic::deadline;
        std::size_t first = 0;
        std::size_t second = 0;

        auto operator<=>(const Key&) const = default;
    };

    explicit Alarms(std::vector<Output>& outputs) : outputs_(&outputs) {}

    // For what has happened, and so stays true.
    void tell(Warning warning) {
        warning.number = ++count_;
        outputs_->emplace_back(std::move(warning));
    }

    // If it stands already, only its words are brought up to date.
    void raise(Key key, Warning warning) {
        if (const auto known = standing_.find(key); known != standing_.end()) {
            known->second.message = std::move(warning.message);
            return;
        }
        tell(std::move(warning));
        standing_.emplace(key, std::get<Warning>(outputs_->back()));
    }

    void withdraw(Key key) {
        if (auto entry = standing_.extract(key)) {
            outputs_->emplace_back(Withdrawal{std::move(entry.mapped())});
        }
    }

    void withdraw_all(Topic topic) {
        for (auto entry = standing_.lower_bound({topic}); entry != standing_.end() && entry->first.topic == topic;) {
            withdraw((entry++)->first);
        }
    }

    // For one that was given before under another key.
    void restore(Key key, Warning warning) { standing_.emplace(key, std::move(warning)); }
    // For one that has been overtaken by worse.
    void drop(Key key) { standing_.erase(key); }
    const std::map<Key, Warning>& standing() const { return standing_; }

private:
    std::vector<Output>* outputs_;
    std::int64_t count_ = 0;
    std::map<Key, Warning> standing_;
};

}  // namespace leeway::dispatcher
