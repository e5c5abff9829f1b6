#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/executive/messages.h"

namespace leeway::dispatcher {

class Archive;

// Numbers the warnings, and keeps those that may be withdrawn, so that each is given once.
class WarningRegistry {
public:
    enum class Topic : std::uint8_t { deadline, margin, hold, predicted, duration, built_in, constraint };

    struct Key {
        Topic topic = Topic::deadline;
        std::size_t first = 0;
        std::size_t second = 0;

        auto operator<=>(const Key&) const = default;
    };

    explicit WarningRegistry(std::vector<Output>& outputs) : outputs_(&outputs) {}

    // Gives a warning about a past event. It stays true, so it is never withdrawn.
    void tell(Warning warning);
    // Gives a warning that can be withdrawn. If the key is already active, only updates the message.
    void raise(Key key, Warning warning);
    void withdraw(Key key);
    void withdraw_all(Topic topic);
    // Suspends warnings whose keys a new plan does not keep. A warning that is raised again with the same message just
    // stays active, and `withdraw_suspended` withdraws the others.
    void suspend_all(Topic topic);
    void withdraw_suspended();

    // Registers, without output, a warning that was given before under another key.
    void restore(Key key, Warning warning) { standing_.emplace(key, std::move(warning)); }
    // Forgets a warning without a withdrawal, as when a worse warning has replaced it.
    void drop(Key key) { standing_.erase(key); }
    const std::map<Key, Warning>& standing() const { return standing_; }

    // Leaves out the predictions, whose keys only the lookahead can name.
    void transfer(Archive& archive);

private:
    std::vector<Output>* outputs_;
    std::int64_t count_ = 0;
    std::map<Key, Warning> standing_;
    std::multimap<std::string, Warning> suspended_;  // By message.
    std::size_t outputs_before_suspension_ = 0;
};

}  // namespace leeway::dispatcher
