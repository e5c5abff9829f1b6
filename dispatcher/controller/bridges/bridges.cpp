#include "leeway/dispatcher/controller/bridges/bridges.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <list>
#include <set>

#include "leeway/dispatcher/controller/bridges/ros_robot.h"
#include "leeway/dispatcher/controller/bridges/vda_vehicle.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/support/errors.h"
#include "leeway/support/random_name.h"

namespace leeway::bridges {
namespace {

using controller::ConnectionManager;
using Kind = UplinkEvent::Kind;

// The interval for resends and timeouts. Messages are handled as soon as they arrive.
constexpr std::chrono::milliseconds timer_interval(100);
constexpr double for_ever = std::numeric_limits<double>::infinity();

template <class Machine>
void advance(Machine& machine, Uplink& uplink) {
    machine.advance(ConnectionManager::now());
    std::ranges::for_each(machine.take_packets(), [&](const Packet& packet) { uplink.send(packet); });
}

// Logs a change of the broker's connection, and each outage only once. Throws EnvironmentError for a refusal.
void log_broker_event(const UplinkEvent& event, const std::string& address, bool& is_outage_logged) {
    if (event.kind == Kind::refused) {
        throw EnvironmentError(fmt::format("cannot use the broker at {}: {}", address, event.packet.text));
    }
    if (event.kind == Kind::up) {
        is_outage_logged = false;
        dispatcher::log_info(
            fmt::format("connected to the broker at {}; asking the vehicles for their states", address));
    } else if (!std::exchange(is_outage_logged, true)) {
        dispatcher::log_warning(fmt::format("no broker at {} ({}); trying again", address, event.packet.text));
    }
}

}  // namespace

controller::Summary run_bridge(const vda::Settings& settings, const dispatcher::ConnectionOptions& connection_options) {
    vda::Occupancy occupancy(settings);
    std::list<vda::Vehicle> vehicles;
    ConnectionManager connections(connection_options, for_ever);
    connections.catch_interrupts();
    std::map<std::string, vda::Vehicle*> readers;
    std::vector<std::string> topics;
    for (const vda::VehicleSettings& own : settings.vehicles) {
        const auto utc_now = [&own] { return vda::write_timestamp(std::chrono::system_clock::now(), own.dialect); };
        connections.add(
            vehicles.emplace_back(settings, own, occupancy, connection_options.token, random_name(), utc_now).client());
        // A retained factsheet is to arrive before the first state.
        for (const char* name : {"factsheet", "state", "connection"}) {
            readers[topics.emplace_back(own.topic(name))] = &vehicles.back();
        }
    }
    const std::unique_ptr<Uplink> broker = connect_to_broker(settings.broker, topics, [&] { connections.wake(); });
    bool is_outage_logged = false;
    for (dispatcher::WallTime timer{}; !connections.is_over();) {
        connections.wait(timer);
        std::set<vda::Vehicle*> heard;
        for (const UplinkEvent& event : broker->take_events()) {
            if (event.kind != Kind::packet) {
                log_broker_event(event, settings.broker.address.text(), is_outage_logged);
                std::ranges::for_each(vehicles,
                                      [&](vda::Vehicle& vehicle) { vehicle.handle(ConnectionManager::now(), event); });
            } else if (const auto reader = readers.find(event.packet.topic); reader != readers.end()) {
                reader->second->handle(ConnectionManager::now(), event);
                heard.insert(reader->second);
            }
        }
        // A message costs only its own vehicle's work, whatever the size of the fleet.
        const bool is_timer_due = ConnectionManager::now() >= timer;
        timer = is_timer_due ? ConnectionManager::now() + timer_interval : timer;
        for (vda::Vehicle& vehicle : vehicles) {
            if (is_timer_due || heard.contains(&vehicle) || vehicle.client().has_calls()) {
                advance(vehicle, *broker);
            }
        }
    }
    return connections.close();
}

controller::Summary run_bridge(const ros::Settings& settings, const dispatcher::ConnectionOptions& connection_options) {
    std::list<ros::Robot> robots;
    ConnectionManager connections(connection_options, for_ever);
    connections.catch_interrupts();
    std::vector<std::pair<ros::Robot*, std::unique_ptr<Uplink>>> links;
    for (const ros::RobotSettings& own : settings.robots) {
        connections.add(robots.emplace_back(settings, own, connection_options.token).client());
        links.emplace_back(&robots.back(), connect_to_websocket(own.url, [&] { connections.wake(); }));
    }
    while (!connections.is_over()) {
        connections.wait(ConnectionManager::now() + timer_interval);
        for (const auto& [robot, uplink] : links) {
            for (const UplinkEvent& event : uplink->take_events()) {
                robot->handle(ConnectionManager::now(), event);
            }
            advance(*robot, *uplink);
        }
    }
    return connections.close();
}

}  // namespace leeway::bridges
