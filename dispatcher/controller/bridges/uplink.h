#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/wire/address.h"

namespace leeway::bridges {

struct Packet {
    std::string topic;  // Only for MQTT.
    std::string text;
    std::size_t dropped_bytes = 0;  // The size of an MQTT message that is too large to read. `text` is then empty.
};

struct UplinkEvent {
    // `refused` means that trying again would not help.
    enum class Kind : std::uint8_t { up, down, refused, packet };

    Kind kind = Kind::packet;
    Packet packet;  // For `down` and `refused`, the text is the cause.
};

// A connection to machines. It runs on its own thread, and reconnects automatically.
class Uplink {
public:
    static constexpr std::size_t max_packet_bytes = std::size_t{4} << 20U;
    static constexpr std::chrono::milliseconds retry_interval{500};

    using Wake = std::function<void()>;  // Called on the uplink's thread when there are events.

    explicit Uplink(Wake wake) : wake_(std::move(wake)) {}
    virtual ~Uplink() = default;

    // Sends a packet. While the connection is down the packet is dropped: none is ever sent late.
    virtual void send(const Packet& packet) = 0;

    std::vector<UplinkEvent> take_events() {
        const std::scoped_lock lock(mutex_);
        return std::exchange(events_, {});
    }

protected:
    void notify(UplinkEvent::Kind kind, Packet packet = {}) {
        const std::scoped_lock lock(mutex_);
        events_.push_back({kind, std::move(packet)});
        wake_();
    }

private:
    Wake wake_;
    std::mutex mutex_;
    std::vector<UplinkEvent> events_;
};

// The largest MQTT message that is read. A vehicle's state grows with each instant action, and VDA 5050 sets no limit.
inline constexpr std::size_t max_mqtt_message_bytes = std::size_t{16} << 20U;

struct Broker {
    dispatcher::Address address;
    std::string client_id;  // If empty, the broker assigns one.
    std::string username;
    std::string password;
    bool uses_tls = false;
    // Paths of PEM files. If `authority` is empty, the system's certificates are trusted.
    std::string authority;
    std::string certificate;
    std::string key;
};

// Throws InputError for bad settings, and EnvironmentError if Leeway was built without libmosquitto.
std::unique_ptr<Uplink> connect_to_broker(const Broker& broker, const std::vector<std::string>& topics,
                                          const Uplink::Wake& wake);

struct WebSocketUrl {
    dispatcher::Address address;
    std::string target = "/";
};

std::unique_ptr<Uplink> connect_to_websocket(const WebSocketUrl& url, const Uplink::Wake& wake);

}  // namespace leeway::bridges
