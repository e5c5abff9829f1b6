#include "leeway/formats/formats.h"

#include <fmt/core.h>

#include <map>
#include <random>
#include <set>

#include "catch.h"
#include "leeway/model/describe.h"
#include "leeway/model/schedule.h"
#include "leeway/model/validation.h"

namespace leeway::test {
namespace {

model::Task task_in(const std::string& text) {
    return formats::read_task(SourceText("file", text));
}

model::Schedule schedule_of(const model::Task& task) {
    model::Schedule schedule;
    for (const model::StepId step : task.steps()) {
        schedule.add({task.plan.steps[step].start, task.plan.steps[step].duration.value()});
    }
    return schedule;
}

// Also checks that the plan is valid.
std::string plan_in(const std::string& text) {
    const model::Task task = task_in(text);
    CHECK_FALSE(model::validate_execution(task, schedule_of(task)));
    return model::write_plan(task, schedule_of(task));
}

std::string list_with_times(const std::string& text) {
    const model::Task task = task_in(text);
    const model::Schedule schedule = schedule_of(task);
    return formats::write_task_list(task, [&](model::StepId step) { return schedule[step]; });
}

void expect_refusal(const std::string& text, const std::string& message) {
    INFO(text);
    CHECK_THROWS_WITH(task_in(text), has_text(message));
}

using Grid = std::vector<std::pair<int, int>>;

// Walks at random, one robot after the other in each time step, so that robots may drive nose to tail.
std::vector<Grid> random_walks(std::mt19937& random) {
    std::vector<Grid> walks{{{0, 0}}, {{0, 2}}, {{1, 1}}, {{2, 0}}, {{2, 2}}};
    for (int time = 0; time < 12; ++time) {
        for (Grid& walk : walks) {
            auto cell = walk.back();
            int& side = random() % 2 == 0 ? cell.first : cell.second;
            side = std::clamp(side + (random() % 2 == 0 ? 1 : -1), 0, 2);
            const bool is_taken = std::ranges::any_of(walks, [&](const Grid& other) { return other.back() == cell; });
            walk.push_back(is_taken ? walk.back() : cell);
        }
    }
    return walks;
}

}  // namespace

TEST_CASE("a robot enters a cell once the one before it has reached its next, in every layout of paths") {
    const std::string plan =
        "0.000: (move a0 c1_0 c1_1) [1.000]\n1.001: (move a0 c1_1 c1_2) [1.000]\n2.002: (move a1 c0_1 c1_1) [1.000]\n";
    CHECK(plan_in("Agent 0: (1,0)->(1,1)->(1,2)->\nAgent 1: (0,1)->(0,1)->(1,1)->\n") == plan);
    CHECK(plan_in("Optimal,5,0.01\r\nAgent 0:(1, 0) -> (1, 1) -> (1, 2)\r\n\r\nagent 1:(0,1)->(0,1)->(1,1)") == plan);
    CHECK(plan_in(
              "agents=2\nsolved=1\nstarts=(1,0),(0,1),\nsolution=\n0:(1,0),(0,1),\n1:(1,1),(0,1),\n2:(1,2),(1,1),\n") ==
          plan);
    CHECK(plan_in(R"({"start": [[1, 0, "E"], [0, 1, "E"]], "actualPaths": ["F,F,C", "R,F,W"]})") == plan);
    CHECK(plan_in(R"j({"start": [[1, 0, "E"], [0, 1, "W"]], "agentMaxCounter": 10,
        "actualPaths": ["[(0,1,0,0,0):(F 15)][(15,1,1,0,5):(F 5)]", "[(0,0,1,2,0):(C 10,W 3,F 10)]"]})j") == plan);
}

TEST_CASE("the League's output is read as its start kit and PlanViz write it") {
    const std::string plan = plan_in("Agent 0: (4,4)->(5,4)->(5,5)");
    CHECK(plan_in(R"({"actionModel": "MAPF_T", "start": [[4, 4, "S", "W"]], "actualPaths": ["F,T,C,F"]})") == plan);
    const auto with_second_segment_at = [](const std::string& cell) {
        return R"j({"agentMaxCounter": 4, "start": [[4, 4, "E"]], "actualPaths": ["[(0,4,4,0,0):(R 4,F 4,C 2)][(10,)j" +
               cell + R"j(,0,0):(W 3,C 2,F 5)][(20,4,4,0,0):()]"]})j";
    };
    CHECK(plan_in(with_second_segment_at("4,4")) == plan);
    expect_refusal(with_second_segment_at("9,9"), "the segment at tick 10 of this path does not begin where");

    const std::string directions =
        R"({"actionModel": "MAPF", "start": [[4, 4, "N/A"], [0, 0, "N/A"]], "actualPaths": )";
    CHECK(plan_in(directions + R"(["D,W,R,U,L"]})") == plan_in("Agent 0: (4,4)->(5,4)->(5,5)->(4,5)->(4,4)"));
    expect_refusal(directions + R"(["F"]})", "expected U, D, L, R, W or T at character 1");
    expect_refusal(directions + R"(["R", "R", "R"]})", "there are 2 starts for 3 paths");
}

TEST_CASE("time steps may have headings, and a log with none of them is refused") {
    CHECK(plan_in("0:(4,4,Y_PLUS),\n1:(4,4,X_PLUS),\n2:(5,4),\n") == plan_in("0:(4,4)\n1:(5,4)"));
    expect_refusal("0:(4,4)\n1:(5,4,1)", "file:2:3: expected a cell");
    expect_refusal("agents=2\nsolved=1\nsoc=7\nseed=0\n", "no time steps; LaCAM leaves them out with --log_short");
}

TEST_CASE("paths that cannot be driven are refused with the line and the robots") {
    expect_refusal("Agent 0: (0,0)->(0,1)\nAgent 1: (0,2)->(0,1)->(1,1)",
                   "file:2:17: a0 and a1 collide at (0,1) at time 1");
    expect_refusal("Agent 0: (0,0)->(0,1)\nAgent 1: (0,2)->(0,2)->(0,1)->(1,1)",
                   "a robot stays at the end of its path");
    expect_refusal("Agent 0: (0,0)->(0,1)\nAgent 7: (0,0)->(1,0)", "a0 and a7 collide at (0,0) at time 0");
    expect_refusal("Agent 0: (0,0)->(1,1)", "file:1:17: a0 jumps from (0,0) to (1,1)");
    expect_refusal("Agent 0: (0,0)->(0,1)\nAgent 1: (0,1)->(0,0)", "a0 and a1 swap cells at time 1");
    expect_refusal("0:(0,0),(0,1),(1,1),(1,0)\n1:(0,1),(1,1),(1,0),(0,0)",
                   "a0, a1, a2 and a3 move in a circle at time 1");
    expect_refusal("Agent 0: (0,0)->(0,1)\nAgent 0: (5,5)->(5,6)", "file:2:1: the robot a0 has a path already");
    expect_refusal("Agent 0: (0,0)->(0,1)->\n(0,2)->(0,3)", "file:2:1: a path begins with its robot");
    expect_refusal("Agent 0: (0,0)->(0,", "file:1:17: expected a cell");
    expect_refusal("0:(0,0),(3,3)\n1:(0,1)", "each time step needs a cell for each of 2 robots");
    expect_refusal("0:(0,0)\n2:(0,1)", "file:2:1: expected the time step 1");
    expect_refusal("solved=0\nsolution=\n", "the solver has found no solution");
    expect_refusal(R"({"start": [[1, 0, "E"]], "actualPaths": ["F,X"]})", "expected F, R, C, W or T at character 3");
}

TEST_CASE("random walks keep their cells' order of visits, and no two robots claim a cell") {
    for (std::uint32_t seed = 0; seed < 200; ++seed) {
        std::mt19937 random(seed);
        const std::vector<Grid> walks = random_walks(random);
        std::string text;
        std::map<std::string, std::map<std::size_t, std::string>> arrivals;  // By cell and time.
        for (std::size_t robot = 0; robot < walks.size(); ++robot) {
            text += fmt::format("\nAgent {}: ", robot);
            for (std::size_t time = 0; time < walks[robot].size(); ++time) {
                const auto [row, column] = walks[robot][time];
                text += fmt::format("({},{})->", row, column);
                if (time > 0 && walks[robot][time] != walks[robot][time - 1]) {
                    arrivals[fmt::format("c{}_{}", row, column)][time] = fmt::format("a{}", robot);
                }
            }
        }
        INFO(text);
        const model::Task task = task_in(text);
        const model::Schedule schedule = schedule_of(task);
        std::map<std::string, model::Time> free_from;
        for (const Grid& walk : walks) {
            free_from[fmt::format("c{}_{}", walk[0].first, walk[0].second)] = model::Time::max();
        }
        for (const model::StepId step : task.steps()) {
            const std::string words = model::describe(task, step);  // As "(move a0 c1_0 c1_1)".
            const std::string to = words.substr(14, 4);
            REQUIRE(free_from[to] <= schedule[step].start);
            REQUIRE(arrivals[to].begin()->second == words.substr(6, 2));
            arrivals[to].erase(arrivals[to].begin());
            free_from[to] = model::Time::max();
            free_from[words.substr(9, 4)] = schedule[step].end();
        }
        CHECK(std::ranges::all_of(arrivals, [](const auto& entry) { return entry.second.empty(); }));
    }
}

TEST_CASE("a job shop may have titles, comments and wrapped lines") {
    const std::string plan =
        "0.000: (process m0 j0 o0) [4.000]\n0.000: (process m1 j1 o0) [3.000]\n"
        "4.001: (process m1 j0 o1) [2.000]\n4.001: (process m0 j1 o1) [1.500]\n";
    CHECK(plan_in("2 2\n0 4 1 2\n1 3 0 1.5\n") == plan);
    CHECK(plan_in(
              "#++++\n instance tiny\n +++++\n 2 x 2 of our own\n 2\t2\n 0 4\n 1 2 1 3 # late\n 0 1.5\n+++ EOF +++") ==
          plan);
    expect_refusal("2 2\n0 4 1 2\n1 3 5 1\n", "file:3:5: expected a machine from 0 to 2");
    expect_refusal("2 2\n0 4 1 2\n1 3 0\n", "file:3:5: a job is pairs of a machine and a duration");
    expect_refusal("3 2\n0 4 1 2\n1 3 0 1\n", "there are lines for only 2 of these 3 jobs");
    expect_refusal("1 2\n0 4 1 2\n1 2\n0 4 1 2\n", "a file holds one job shop");
    expect_refusal("1 2\n0 4 1 -2\n", "file:2:7: expected a duration");
}

TEST_CASE("a job shop may be Taillard's two tables") {
    const std::string sizes =
        "Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound\n"
        "  2  3  12345  67890  14  12\n";
    const std::string tables = "Times\n 4 2 6\n 3 1 5\nMachines\n 1 2 3\n 3 1 2\n";
    const std::string plan = plan_in("2 3\n1 4 2 2 3 6\n3 3 1 1 2 5\n");
    CHECK(plan_in(sizes + tables) == plan);
    CHECK(plan_in("2 3\r\nTIMES :\r\n4 2\r\n6 3 1 5\r\nmachines:\r\n1 2 3 3 1 2") == plan);
    expect_refusal(sizes + tables + sizes + tables, "file:10:3: the tables have ended before this line");
    expect_refusal(sizes + "Times\n4 2 6\n3 1\nMachines\n1 2 3\n3 1 2",
                   "file:3:1: this table has 5 numbers, but needs 6");
    expect_refusal(sizes + "Times\n4 2 6\n3 1 5\nMachines\n1 2 3", "file:6:1: this table has 3 numbers, but needs 6");
    expect_refusal(sizes + "Times\n4 2 6\n3 1 5\nMachines\n1 2 3\n3 4 2", "file:8:3: expected a machine");
    expect_refusal(tables, "file:1:1: the numbers of jobs and machines must come before this table");
}

TEST_CASE("a task list is read as spreadsheets save it") {
    const std::string plan =
        "0.000: (do crew dig) [4.000]\n0.000: (do anyone order_steel) [1.500]\n4.001: (do mixer pour) [2.000]\n";
    CHECK(plan_in("task,duration,after,needs\ndig,4,,crew\norder steel,1.5,,\npour,2,order steel,mixer crew\n") ==
          plan);
    CHECK(
        plan_in("\xEF\xBB\xBFsep=;\r\nSite plan;;;;\r\nNeeds;Task;Note;Duration (h);After\r\ncrew;Dig;\"a\r\nb\";4\r\n"
                ";Order steel;;1,5;\r\n;;;;\r\n\"Mixer;Crew\";Pour;;2;ORDER STEEL\r\n") == plan);
    CHECK(plan_in("task,duration\ndig,4\nTotal,4") == "0.000: (do anyone dig) [4.000]\n");
    CHECK(plan_in("task,duration,needs\ndig,4,N/A") == "0.000: (do anyone dig) [4.000]\n");
    CHECK_THAT(task_in("task,duration,needs\ndig,4,Crew 1").notices.at(0),
               has_text("'1' in 'Crew 1' is one of its own"));
    CHECK(plan_in("task\tduration\ndig\t4") == "0.000: (do anyone dig) [4.000]\n");
    CHECK(plan_in("task,duration\na b,1\na_b,0") ==
          "0.000: (do anyone a_b) [1.000]\n0.000: (do anyone a_b_2) [0.001]\n");
}

TEST_CASE("a task list's faults are refused with the line and the names") {
    const std::string headings = "task,duration,after,needs\n";
    expect_refusal(headings + "dig,4,,\npour,2,digg,\n",
                   "file:3: 'pour' comes after 'digg', but there is no such task");
    expect_refusal(headings + "a,1,b,\nb,1,a,\nc,1,a,\n",
                   "circle: 'a' (line 2) comes after 'b' (line 3) comes after 'a'");
    expect_refusal(headings + "a,1,a,\n", "circle: 'a' (line 2) comes after 'a'");
    expect_refusal(headings + "a,1,,\nA,2,,\n", "file:3: the task 'A' is on line 2 already");
    expect_refusal(headings + "a,2 days,,\n", "file:2: the duration of 'a' must be a plain number");
    expect_refusal(headings + "a,\"1,500\",,\n", "not '1,500'");
    expect_refusal(headings + "a,1,,\nb,1,,\nc,1,a,b,crew\n",
                   "file:4: this row has more cells than there are headings");
    expect_refusal(headings + "\"a,1,,\n", "a quote in this row is never closed");
    expect_refusal("task,duration,afer\na,1,\n", "unknown column 'afer'; did you mean 'after'?");
    expect_refusal("task,duration,Predecessors\na,1,\n", "unknown column 'Predecessors'; did you mean 'after'?");
    expect_refusal("task;duration\na;2,5\nb;1.500\n", "not '1.500'");
    expect_refusal("name,time\na,1\n", "this is not robots' paths, a job shop, or a task list");
}

TEST_CASE("a task list's missing heading is named") {
    expect_refusal("task,hours\ndig,4\n", "file:1: a task list needs a column 'duration'");
    expect_refusal("Task\ndig\n", "file:1: a task list needs a column 'duration'");
    expect_refusal("Site plan\nName;Duration (h)\ndig;4\n", "file:2: a task list needs a column 'task'");
    expect_refusal("id,duration,after\n1,4\n2,3,1\n", "file:1: a task list needs a column 'task'");
    expect_refusal("name,time,after,needs\ndig,4,,\n", "the columns 'task' and 'duration', and this has neither");
    expect_refusal("task,durtion\ndig,4\n", "unknown column 'durtion'; did you mean 'duration'?");
    CHECK(plan_in("Task\ntask,duration\ndig,4") == "0.000: (do anyone dig) [4.000]\n");
    CHECK(plan_in("# machine, duration\n1 1\n0 4\n") == "0.000: (process m0 j0 o0) [4.000]\n");
}

TEST_CASE("a long circle of tasks is cut short") {
    std::string text = "task,duration,after\n";
    for (int task = 0; task < 15; ++task) {
        text += fmt::format("t{},1,t{}\n", task, (task + 1) % 15);
    }
    expect_refusal(text, "'t11' (line 13) comes after 3 more comes after 't0'");
}

TEST_CASE("a task list is written back with its own columns, its names stay text, and it can be read again") {
    const std::string written = list_with_times("task,duration,after,note\n=1+1,2,,\"a, \"\"b\"\"\"\n@b,1,=1+1,-\n");
    CHECK(written ==
          "task,duration,after,note,start,end\n'=1+1,2,,\"a, \"\"b\"\"\",0.000,2.000\n'@b,1,'=1+1,'-,2.001,3.001\n");
    CHECK(list_with_times(written) == written);
    CHECK(list_with_times("task;duration\na;1,5\n") == "task;duration;start;end\na;\"1,5\";\"0,000\";\"1,500\"\n");
}

}  // namespace leeway::test
