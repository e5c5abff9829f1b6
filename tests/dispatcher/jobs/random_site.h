#pragma once

#include <cstdint>
#include <map>
#include <random>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/jobs/job_messages.h"

namespace leeway::test {

// Robots that walk between rooms, and share a lift, two corridors and a power supply. A corridor is held over several
// steps, and robots enter the two in opposite orders.
class RandomSite {
public:
    static constexpr int robot_count = 4;
    static constexpr int full_battery = 60;

    explicit RandomSite(std::uint32_t seed) : random_(seed) {}

    static std::string domain();
    static std::string problem();
    // Returns a job that is valid after all those before it.
    dispatcher::AddJob next_job();
    // Returns a job with no plan: a box has to be handed over in a corridor, by a robot that has been to its room.
    dispatcher::AddJob next_goal();
    int below(int limit) { return static_cast<int>(random_() % static_cast<unsigned>(limit)); }

private:
    struct Robot {
        int room = 0;
        int battery = full_battery;
    };

    std::mt19937 random_;
    std::map<int, Robot> robots_;
    int job_count_ = 0;
};

// The site as it really is. It shares no code with the product, and throws std::logic_error for an impossible action.
class SiteWorld {
public:
    // `words` are an action's name and its arguments.
    void begin(const std::vector<std::string>& words);
    void finish(const std::vector<std::string>& words);
    // A failed attempt leaves all as it was before it.
    void undo(const std::vector<std::string>& words);

    int battery_of(const std::string& robot) { return robots_[robot].battery; }
    bool is_busy(const std::string& robot) { return robots_[robot].is_busy; }
    std::size_t delivered_count() const { return delivered_.size(); }

private:
    struct Robot {
        std::string room = "room0";
        std::string box;
        int battery = RandomSite::full_battery;
        bool is_busy = false;
    };

    std::map<std::string, Robot> robots_;
    std::map<std::string, std::string> holders_;  // Of the lift and the corridors.
    std::map<std::string, int> delivered_;
    int charging_ = 0;
};

}  // namespace leeway::test
