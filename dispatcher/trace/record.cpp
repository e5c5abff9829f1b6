#include "leeway/dispatcher/trace/record.h"

namespace leeway::trace {

Author Author::current() {
    return {LEEWAY_VERSION, dispatcher::rules_revision};
}

Turn turn_without_controllers(const dispatcher::Input& input, std::span<const dispatcher::Output> decisions) {
    Turn turn{.input = input, .decisions = {decisions.begin(), decisions.end()}};
    for (const dispatcher::Output& decision : decisions) {
        if (const auto* order = std::get_if<dispatcher::Dispatch>(&decision)) {
            turn.deliveries.push_back({order->id});
        }
    }
    return turn;
}

}  // namespace leeway::trace
