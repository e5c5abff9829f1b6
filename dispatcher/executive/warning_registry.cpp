#include "leeway/dispatcher/executive/warning_registry.h"

#include <algorithm>

namespace leeway::dispatcher {

void WarningRegistry::tell(Warning warning) {
    warning.number = ++count_;
    outputs_->emplace_back(std::move(warning));
}

void WarningRegistry::raise(Key key, Warning warning) {
    if (const auto known = standing_.find(key); known != standing_.end()) {
        known->second.message = std::move(warning.message);
        return;
    }
    if (auto same = suspended_.extract(warning.message)) {
        standing_.emplace(key, std::move(same.mapped()));
        return;
    }
    tell(std::move(warning));
    standing_.emplace(key, std::get<Warning>(outputs_->back()));
}

void WarningRegistry::withdraw(Key key) {
    if (auto entry = standing_.extract(key)) {
        outputs_->emplace_back(Withdrawal{std::move(entry.mapped())});
    }
}

void WarningRegistry::withdraw_all(Topic topic) {
    for (auto entry = standing_.lower_bound({topic}); entry != standing_.end() && entry->first.topic == topic;) {
        withdraw((entry++)->first);
    }
}

void WarningRegistry::suspend_all(Topic topic) {
    outputs_before_suspension_ = outputs_->size();
    for (auto entry = standing_.lower_bound({topic}); entry != standing_.end() && entry->first.topic == topic;) {
        suspended_.emplace(entry->second.message, entry->second);
        entry = standing_.erase(entry);
    }
}

// The withdrawals come before the warnings that have been raised meanwhile.
void WarningRegistry::withdraw_suspended() {
    std::vector<Withdrawal> withdrawals;
    for (auto& entry : std::exchange(suspended_, {})) {
        withdrawals.push_back({std::move(entry.second)});
    }
    std::ranges::sort(withdrawals, {}, [](const Withdrawal& each) { return each.warning.number; });
    outputs_->insert(outputs_->begin() + static_cast<std::ptrdiff_t>(outputs_before_suspension_), withdrawals.begin(),
                     withdrawals.end());
}

}  // namespace leeway::dispatcher
