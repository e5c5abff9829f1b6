#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <map>
#include <optional>
#include <random>
#include <stdexcept>
#include <string>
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

// A disk that fills up or crashes the process at random, and always crashes it in the call numbered `crash_at`.
class FaultyDisk : public trace::MemoryStorage {
public:
    FaultyDisk(FaultRandom& random, std::optional<int> crash_at)
        : MemoryStorage("run.trace"), random_(random), crash_at_(crash_at) {}

    void append(std::string_view more) override {
        if (const bool crashes = is_time_to_crash(); crashes || random_.injects_fault(150)) {
            const std::array parts{std::size_t{0}, more.size(), more.size() - 1, random_.below(more.size())};
            bytes += more.substr(0, parts.at(random_.below(parts.size())));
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
    }

    void truncate(std::uint64_t length) override {
        if (is_time_to_crash()) {
            throw Crash();
        }
        bytes.resize(length);
        durable_ = std::min(durable_, bytes.size());
    }

    // Simulates a power loss. A prefix of the unsynced bytes survives, and the rest is lost or reads as zeros.
    void lose_power() {
        const std::size_t length = bytes.size();
        bytes.resize(durable_ + random_.below(length - durable_ + 1));
        bytes.resize(random_.below(2) == 0 ? length : bytes.size());
        durable_ = bytes.size();
    }

    bool is_synced() const { return durable_ == bytes.size(); }

private:
    bool is_time_to_crash() { return calls_++ == crash_at_ || random_.injects_fault(40); }

    [[noreturn]] static void fail(bool crashes) {
        if (crashes) {
            throw Crash();
        }
        throw EnvironmentError("the disk is full");
    }

    FaultRandom& random_;
    std::optional<int> crash_at_;
    int calls_ = 0;
    std::size_t durable_ = 0;
};

// The physical state of the yard. The domain's rules are hard-coded here, so it shares no code with the product.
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
        if (deed.action == "move") {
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
        }
    }

    std::map<WireId, PerformedAction> performed;

private:
    std::map<std::string, std::string> places_{{"r1", "a"}, {"r2", "a"}, {"r3", "a"}};
    std::map<std::string, int> handing_;
    std::string last_tick_ = "tock";
};

}  // namespace leeway::dispatcher
