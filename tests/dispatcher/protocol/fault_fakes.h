#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <map>
#include <optional>
#include <random>
#include <set>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "leeway/dispatcher/server/protocol/requests.h"
#include "leeway/dispatcher/trace/storage.h"
#include "leeway/dispatcher/wire/link.h"
#include "leeway/support/errors.h"

// The parts of the fault simulation that know nothing of a session.
namespace leeway::dispatcher {

// Thrown to simulate a crash of the process.
struct Crash : std::exception {};

inline void require(bool holds, const std::string& complaint) {
    if (!holds) {
        throw std::logic_error(complaint);
    }
}

// The random source of the fault simulation. With `is_calm`, it injects no faults.
class FaultRandom {
public:
    FaultRandom(std::uint32_t seed, bool is_calm) : random_(seed), is_calm_(is_calm) {}

    std::size_t below(std::size_t limit) { return random_() % limit; }
    WallTime up_to(std::chrono::milliseconds most) {
        return std::chrono::milliseconds(below(static_cast<std::size_t>(most.count()) + 1));
    }
    bool injects_fault(std::size_t one_in) { return !is_calm_ && below(one_in) == 0; }

private:
    std::mt19937 random_;
    bool is_calm_;
};

// A disk that fills up or crashes the process at random, and always crashes it in the call numbered `crash_at`. With
// `has_parts`, only the calls in and around the start of a new part have numbers.
class FaultyDisk : public trace::MemoryStorage {
public:
    FaultyDisk(FaultRandom& random, std::optional<int> crash_at, bool has_parts)
        : MemoryStorage("run.trace"), random_(random), crash_at_(crash_at), has_parts_(has_parts) {}

    void append(std::string_view more) override {
        if (more.find(R"({"type":"retirement")") != std::string_view::npos) {
            calls_near_switch_ = 2 + std::ssize(crashes_in_switch) + 2;
        }
        if (const bool crashes = is_time_to_crash(); crashes || random_.injects_fault(150)) {
            const std::array lengths{std::size_t{0}, more.size(), more.size() - 1, random_.below(more.size())};
            bytes += more.substr(0, lengths.at(random_.below(lengths.size())));
            fail(crashes);
        }
        bytes += more;
    }

    void sync() override {
        const bool crashes = is_time_to_crash();
        if (crashes || random_.injects_fault(300)) {
            durable_ = crashes && random_.below(2) == 0 ? bytes.size() : durable_;
            fail(crashes);
        }
        durable_ = bytes.size();
        before_rename_.reset();
    }

    void truncate(std::uint64_t length) override {
        if (is_time_to_crash()) {
            throw Crash();
        }
        bytes.resize(length);
        durable_ = std::min(durable_, bytes.size());
    }

    // Goes through the stages that a file does.
    void begin_part(std::string_view header, std::size_t part, std::size_t kept_parts) override {
        const auto reach = [this](std::size_t stage) {
            if (is_time_to_crash()) {
                ++crashes_in_switch.at(stage);
                throw Crash();
            }
        };
        require(is_synced(), "a part ends before its records are synced");
        reach(0);
        if (random_.injects_fault(30)) {
            fail(false);
        }
        parts[part - 1] = bytes;
        reach(1);
        before_rename_ = std::exchange(bytes, std::string(header));
        durable_ = bytes.size();
        reach(2);
        before_rename_.reset();
        reach(3);
        snapshots()->remove_all();
        reach(4);
        std::erase_if(parts, [&](const auto& entry) { return entry.first + kept_parts < part; });
    }

    // Simulates a power loss. A prefix of the unsynced bytes survives, and the rest is lost or reads as zeros.
    void lose_power() {
        if (std::optional<std::string> old = std::exchange(before_rename_, std::nullopt)) {
            bytes = std::move(*old);
            durable_ = bytes.size();
        }
        const std::size_t length = bytes.size();
        bytes.resize(durable_ + random_.below(length - durable_ + 1));
        bytes.resize(random_.below(2) == 0 ? length : bytes.size());
        durable_ = bytes.size();
    }

    bool is_synced() const { return durable_ == bytes.size(); }

    std::array<int, 5> crashes_in_switch{};  // By the stage of `begin_part`.

private:
    bool is_time_to_crash() {
        const bool is_near_switch = calls_near_switch_-- > 0;
        return ((is_near_switch || !has_parts_) && calls_++ == crash_at_) ||
               random_.injects_fault(is_near_switch ? 15 : 40);
    }

    [[noreturn]] static void fail(bool crashes) {
        if (crashes) {
            throw Crash();
        }
        throw EnvironmentError("the disk is full");
    }

    FaultRandom& random_;
    std::optional<int> crash_at_;
    bool has_parts_;
    int calls_ = 0;
    std::ptrdiff_t calls_near_switch_ = 0;
    std::optional<std::string> before_rename_;  // What a power loss would bring back.
    std::size_t durable_ = 0;
};

// The physical state of the yard or the tower. The domains' rules are hard-coded here, so it shares no code with the
// product.
class PhysicalYard {
public:
    struct PerformedAction {
        std::string action;
        std::vector<std::string> arguments;
        bool has_ended = false;
    };

    void begin(WireId id, const PerformedAction& deed) {
        require(performed.emplace(id, deed).second, "id " + std::to_string(id) + " is performed twice");
        const std::string& robot = deed.arguments.front();
        if (std::ranges::count(delivery_steps, deed.action) > 0) {
            begin_in_tower(deed.action, robot, deed.arguments[1]);
        } else if (deed.action == "move") {
            require(places_[robot] == deed.arguments[1] && handing_[robot] == 0, robot + " moves when it cannot");
            places_[robot] = "on the way";
        } else if (deed.action == "hand") {
            for (const std::string& party : {robot, deed.arguments[1]}) {
                require(places_[party] == deed.arguments[2], party + " is not there for the handover");
                ++handing_[party];
            }
        } else {
            require(std::exchange(last_tick_, deed.action) != deed.action, "two of " + deed.action + " in a row");
        }
    }

    void end(WireId id) {
        PerformedAction& deed = performed.at(id);
        deed.has_ended = true;
        if (deed.action == "move") {
            places_[deed.arguments[0]] = deed.arguments[2];
        } else if (deed.action == "hand") {
            --handing_[deed.arguments[0]];
            --handing_[deed.arguments[1]];
        } else if (std::ranges::count(delivery_steps, deed.action) > 0) {
            ++steps_done[deed.arguments[1]];
            busy_.erase(deed.arguments[0]);
            in_lift_ = deed.action == "alight" ? "" : in_lift_;
        }
    }

    std::map<WireId, PerformedAction> performed;
    std::map<std::string, std::size_t> steps_done;  // By parcel.

private:
    static constexpr std::array<std::string_view, 4> delivery_steps{"fetch", "board", "alight", "deliver"};

    void begin_in_tower(const std::string& action, const std::string& robot, const std::string& parcel) {
        require(busy_.insert(robot).second, robot + " does two things at once");
        require(steps_done[parcel] < delivery_steps.size() && delivery_steps.at(steps_done[parcel]) == action,
                action + " for " + parcel + " is repeated, or comes too early");
        require((in_lift_ == robot) == (action == "alight"), robot + " is on the wrong side of the lift's door");
        if (action == "board") {
            require(std::exchange(in_lift_, robot).empty(), robot + " boards a lift that is taken");
        }
    }

    std::set<std::string> busy_;
    std::string in_lift_;
    std::map<std::string, std::string> places_{{"r1", "a"}, {"r2", "a"}, {"r3", "a"}};
    std::map<std::string, int> handing_;
    std::string last_tick_ = "tock";
};

}  // namespace leeway::dispatcher
