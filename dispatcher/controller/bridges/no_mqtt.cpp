#include "leeway/dispatcher/controller/bridges/uplink.h"
#include "leeway/support/left_out.h"

namespace leeway::bridges {

std::unique_ptr<Uplink> connect_to_broker(const Broker& /*broker*/, const std::vector<std::string>& /*topics*/,
                                          const Uplink::Wake& /*wake*/) {
    refuse_without("VDA 5050", {"libmosquitto", "libmosquitto-dev", "LEEWAY_MQTT"});
}

}  // namespace leeway::bridges
