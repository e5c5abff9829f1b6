#include "leeway/dispatcher/core/alarms.h"

#include <utility>

namespace leeway::dispatcher {

void Alarms::tell(Warning warning) {
    warning.number = ++count_;
    outputs_->emplace_back(std::move(warning));
}

void Alarms::raise(Key key, Warning warning) {
    if (const auto known = standing_.find(key); known != standing_.end()) {
        known->second.message = std::move(warning.message);
        return;
    }
    tell(std::move(warning));
    standing_.emplace(key, std::get<Warning>(outputs_->back()));
}

void Alarms::withdraw(Key key) {
    if (auto entry = standing_.extract(key)) {
        outputs_->emplace_back(Withdrawal{std::move(entry.mapped())});
    }
}

void Alarms::withdraw_all(Topic topic) {
    for (auto entry = standing_.lower_bound({topic}); entry != standing_.end() && entry->first.topic == topic;) {
        withdraw((entry++)->first);
    }
}

void Alarms::restore(Key key, Warning warning) {
    standing_.emplace(key, std::move(warning));
}

void Alarms::drop(Key key) {
    standing_.erase(key);
}

}  // namespace leeway::dispatcher
