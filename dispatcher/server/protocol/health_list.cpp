#include "leeway/dispatcher/server/protocol/health_list.h"

#include <algorithm>
#include <tuple>

#include "leeway/dispatcher/server/protocol/status_writer.h"

namespace leeway::dispatcher {

void sort_by_urgency(std::vector<ControllerHealth>& health) {
    std::ranges::sort(health, {}, [](const ControllerHealth& entry) {
        return std::tuple(!entry.report->is_stopped(), entry.report->errors.empty(),
                          std::string_view(entry.controller));
    });
}

MessageWriter& write_health_list(const std::vector<ControllerHealth>& health, MessageWriter& message) {
    // The whole status has to fit in one line of the protocol.
    constexpr std::size_t max_bytes = std::size_t{64} << 10U;
    std::vector<MessageWriter> items;
    std::size_t bytes = 0;
    for (const ControllerHealth& entry : first_few(health)) {
        MessageWriter item;
        bytes += write_health(*entry.report, item.text("controller", entry.controller)).line().size();
        if (bytes > max_bytes) {
            break;
        }
        items.push_back(std::move(item));
    }
    return message.objects("health", items);
}

}  // namespace leeway::dispatcher
