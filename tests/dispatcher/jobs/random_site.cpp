#include "dispatcher/jobs/random_site.h"

#include <fmt/core.h>

#include <stdexcept>
#include <utility>

namespace leeway::test {
namespace {

constexpr int room_count = 3;
constexpr int walk_cost = 5;

std::string action(const std::string& name, const std::string& parameters, int duration, const std::string& needs,
                   const std::string& does) {
    return fmt::format(
        "(:durative-action {} :parameters (?r - robot {}) :duration (= ?duration {}) :condition (and (at start (idle "
        "?r)) {}) :effect (and (at start (not (idle ?r))) (at end (idle ?r)) {}))\n",
        name, parameters, duration, needs, does);
}

void require(bool holds, const std::vector<std::string>& words, const char* fault) {
    if (!holds) {
        throw std::logic_error(fmt::format("{} of {}: {}", words[0], words[1], fault));
    }
}

}  // namespace

std::string RandomSite::domain() {
    const std::string take = "(at start (not (free ?f)))";
    return "(define (domain site) (:types robot room facility box) (:functions (battery ?r - robot) (power))"
           "(:predicates (idle ?r - robot) (at ?r - robot ?p - room) (free ?f - facility) (in ?r - robot ?f - facility)"
           "(empty ?r - robot) (lies ?b - box) (holds ?r - robot ?b - box) (delivered ?b - box)"
           "(kept ?b - box ?p - room) (handed ?b - box ?f - facility))" +
           action("walk", "?a ?b - room", 5, "(at start (at ?r ?a)) (at start (>= (battery ?r) 5))",
                  "(at start (not (at ?r ?a))) (at end (at ?r ?b)) (at end (decrease (battery ?r) 5))") +
           action("ride", "?f - facility", 3, "(at start (free ?f))", take + "(at end (free ?f))") +
           action("enter", "?f - facility", 1, "(at start (free ?f))", take + "(at end (in ?r ?f))") +
           action("leave", "?f - facility", 1, "(at start (in ?r ?f))",
                  "(at start (not (in ?r ?f))) (at end (free ?f))") +
           action("charge", "", 6, "(at start (>= (power) 1))",
                  "(at start (decrease (power) 1)) (at end (increase (power) 1)) (at end (assign (battery ?r) 60))") +
           action("pick", "?b - box", 2, "(at start (empty ?r)) (at start (lies ?b))",
                  "(at start (not (empty ?r))) (at start (not (lies ?b))) (at end (holds ?r ?b))") +
           action("drop", "?b - box", 2, "(at start (holds ?r ?b))",
                  "(at start (not (holds ?r ?b))) (at end (empty ?r)) (at end (delivered ?b))") +
           action("fetch", "?b - box ?p - room", 2,
                  "(at start (empty ?r)) (at start (kept ?b ?p)) (at start (at ?r ?p))",
                  "(at start (not (empty ?r))) (at start (not (kept ?b ?p))) (at end (holds ?r ?b))") +
           action("hand", "?b - box ?f - facility", 2, "(at start (holds ?r ?b)) (at start (in ?r ?f))",
                  "(at start (not (holds ?r ?b))) (at end (empty ?r)) (at end (handed ?b ?f))") +
           ")";
}

std::string RandomSite::problem() {
    std::string objects;
    std::string init;
    for (int robot = 0; robot < robot_count; ++robot) {
        objects += fmt::format(" r{}", robot);
        init += fmt::format(" (idle r{0}) (empty r{0}) (at r{0} room0) (= (battery r{0}) {1})", robot, full_battery);
    }
    return fmt::format(
        "(define (problem day) (:objects{} - robot room0 room1 room2 - room lift east west - facility)"
        "(:init{} (free lift) (free east) (free west) (= (power) 1)) (:goal (and (>= (battery r0) 0) (free lift) (free "
        "east) (free west))))",
        objects, init);
}

dispatcher::AddJob RandomSite::next_job() {
    const int number = below(robot_count);
    Robot& robot = robots_[number];
    const std::string box = fmt::format("box{}", ++job_count_);
    std::string plan;
    int time = 0;
    const auto add = [&](const char* name, const std::string& arguments, int duration) {
        plan += fmt::format("{}: ({} r{} {}) [{}]\n", time, name, number, arguments, duration);
        time += duration + 1;
    };
    const auto travel = [&] {
        const int kind = below(5);
        if (robot.battery < 2 * walk_cost) {
            add("charge", "", 6);
            robot.battery = full_battery;
        } else if (kind < 2) {
            const int from = std::exchange(robot.room, (robot.room + 1 + below(room_count - 1)) % room_count);
            add("walk", fmt::format("room{} room{}", from, robot.room), 5);
            robot.battery -= walk_cost;
        } else if (kind < 4) {
            add("ride", "lift", 3);
        } else {
            const bool goes_east = below(2) == 0;
            add("enter", goes_east ? "west" : "east", 1);
            add("enter", goes_east ? "east" : "west", 1);
            add("leave", goes_east ? "west" : "east", 1);
            add("leave", goes_east ? "east" : "west", 1);
        }
    };
    for (const char* handling : {"pick", "drop"}) {
        for (int legs = below(3); legs > 0; --legs) {
            travel();
        }
        add(handling, box, 2);
    }
    return {box, box + " - box", "(lies " + box + ")", "(delivered " + box + ")", plan};
}

dispatcher::AddJob RandomSite::next_goal() {
    const std::string box = fmt::format("box{}", ++job_count_);
    const int room = below(room_count);
    return {box, box + " - box", fmt::format("(kept {} room{})", box, room),
            fmt::format("(handed {} {})", box, below(2) == 0 ? "east" : "west")};
}

void SiteWorld::begin(const std::vector<std::string>& words) {
    Robot& robot = robots_[words[1]];
    require(!std::exchange(robot.is_busy, true), words, "the robot is busy");
    if (words[0] == "walk") {
        require(robot.room == words[2] && robot.battery >= walk_cost, words, "it is elsewhere, or flat");
    } else if (words[0] == "ride" || words[0] == "enter") {
        require(holders_.emplace(words[2], words[1]).second, words, "another robot is in there");
    } else if (words[0] == "leave") {
        require(holders_.contains(words[2]) && holders_.at(words[2]) == words[1], words, "it is not in there");
    } else if (words[0] == "charge") {
        require(++charging_ == 1, words, "the fuse blows");
    } else if (words[0] == "fetch") {
        require(robot.box.empty() && robot.room == words[3], words, "it is elsewhere, or has a box");
    } else if (words[0] == "hand") {
        require(robot.box == words[2] && holders_.contains(words[3]) && holders_.at(words[3]) == words[1], words,
                "it is elsewhere, or has another box");
    } else {
        require(robot.box == (words[0] == "pick" ? "" : words[2]), words, "it has another box");
    }
}

void SiteWorld::finish(const std::vector<std::string>& words) {
    Robot& robot = robots_[words[1]];
    robot.is_busy = false;
    if (words[0] == "walk") {
        robot.room = words[3];
        robot.battery -= walk_cost;
    } else if (words[0] == "ride" || words[0] == "leave") {
        holders_.erase(words[2]);
    } else if (words[0] == "charge") {
        --charging_;
        robot.battery = RandomSite::full_battery;
    } else if (words[0] == "pick" || words[0] == "fetch") {
        robot.box = words[2];
    } else if (words[0] == "drop" || words[0] == "hand") {
        require(++delivered_[std::exchange(robot.box, "")] == 1, words, "the box is delivered twice");
    }
}

void SiteWorld::undo(const std::vector<std::string>& words) {
    robots_[words[1]].is_busy = false;
    if (words[0] == "ride" || words[0] == "enter") {
        holders_.erase(words[2]);
    }
    charging_ -= words[0] == "charge" ? 1 : 0;
}

}  // namespace leeway::test
