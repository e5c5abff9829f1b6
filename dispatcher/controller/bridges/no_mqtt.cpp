#include "leeway/dispatcher/controller/bridges/uplink.h"
#include "leeway/support/left_out.h"

namespace leeway::bridges {

// NOLINTBEGIN(performance-unnecessary-value-param): the real implementation stores the arguments.
std::unique_ptr<Uplink> connect_to_broker(const Broker& /*broker*/, std::vector<std::string> /*topics*/,
                                          std::function<void()> /*wake*/) {
    refuse_without("VDA 5050", {"libmosquitto", "libmosquitto-dev", "LEEWAY_MQTT"});
}
// NOLINTEND(performance-unnecessary-value-param)

}  // namespace leeway::bridges
