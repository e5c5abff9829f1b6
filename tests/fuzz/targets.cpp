#include "targets.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <sstream>
#include <stdexcept>

#include "leeway/cli/settings/settings.h"
#include "leeway/dispatcher/audit/log_validation.h"
#include "leeway/dispatcher/audit/timing.h"
#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/loading/loaded_plan.h"
#include "leeway/dispatcher/server/protocol/requests.h"
#include "leeway/dispatcher/server/protocol/session.h"
#include "leeway/dispatcher/trace/exports.h"
#include "leeway/dispatcher/trace/player.h"
#include "leeway/layout/lif_reader.h"
#include "leeway/layout/plant_files.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/partialize/export.h"
#include "leeway/pddl/grounding.h"
#include "leeway/sim/network_study.h"
#include "leeway/stn/minimize.h"
#include "leeway/stn/network_file.h"
#include "leeway/stn/probabilistic_file.h"
#include "leeway/stn/prune.h"
#include "leeway/support/assertion.h"
#include "leeway/support/errors.h"

namespace leeway::test {
namespace {

// The files that go with the one under test.
struct Example {
    SourceText domain = SourceText::read(LEEWAY_SEEDS "/domain/kiln.pddl");
    SourceText problem = SourceText::read(LEEWAY_SEEDS "/problem/kiln.pddl");
    SourceText plan = SourceText::read(LEEWAY_SEEDS "/plan/kiln.txt");
};

// Inputs that descend from the fleet's files get its other two, without which they would not read far.
const Example& example_for(const std::string& bytes) {
    static const Example kiln;
    static const Example fleet{SourceText::read(LEEWAY_FLEET "/domain.pddl"),
                               SourceText::read(LEEWAY_FLEET "/problem.pddl"),
                               SourceText::read(LEEWAY_FLEET "/plan.txt")};
    return bytes.find("dock") == std::string::npos ? kiln : fleet;
}

void export_if_valid(const model::Task& task,
                     const std::variant<partialize::Partialization, model::Violation>& result) {
    if (const auto* valid = std::get_if<partialize::Partialization>(&result)) {
        partialize::write_json(task, valid->plan, partialize::earliest_schedule(task, valid->plan).value());
    }
}

template <SourceText Example::* file>
void read_task_file(const std::string& bytes) {
    Example files = example_for(bytes);
    files.*file = SourceText("input", bytes);
    const model::Task task = pddl::read_task(files.domain, files.problem, files.plan);
    std::vector<std::string> notices;
    export_if_valid(task, partialize::validate_and_partialize(task, {}, notices));
}

// Whatever these readers take is a valid plan.
void read_one_file(const std::string& bytes) {
    const model::Task task = dispatcher::read_sources({{"", ""}, {"input", bytes}, {"", ""}}, {}).task;
    std::vector<std::string> notices;
    const auto result = partialize::validate_and_partialize(task, {}, notices);
    assert_that(std::holds_alternative<partialize::Partialization>(result), "a file's own order is valid");
    export_if_valid(task, result);
}

void read_ordered_plan(const std::string& bytes) {
    const Example& files = example_for(bytes);
    const auto verified = dispatcher::verify_ordered_plan({files.domain, files.problem, {"input", bytes}}, {});
    export_if_valid(verified.task, verified.verdict.value());
}

void read_network(const std::string& bytes) {
    const stn::NamedNetwork named = stn::read_network({"input", bytes});
    stn::minimize(named.network);
    stn::make_pruned_dispatchable(named.uncertain());
}

void simulate_network(const std::string& bytes) {
    sim::study_network(stn::read_probabilistic_network({"input", bytes}).network, sim::NetworkDispatch::probabilistic,
                       {.runs = 2, .threads = 1}, false);
}

struct Fleet {
    model::Task task;
    dispatcher::DispatchPlan plan;
};

partialize::OrderedPlan ordered_plan(const model::Task& task) {
    std::vector<std::string> notices;
    return std::get<partialize::Partialization>(partialize::validate_and_partialize(task, {}, notices)).plan;
}

const Fleet& compiled_fleet() {
    static const Example& files = example_for("dock");
    static const model::Task task = pddl::read_task(files.domain, files.problem, files.plan);
    static const Fleet fleet{task,
                             dispatcher::compile(task, ordered_plan(task), dispatcher::OrderingMode::delay_proof)};
    return fleet;
}

// Whatever it asks of the fleet, a simulation ends.
void read_configuration(const std::string& bytes) {
    const model::Task& task = compiled_fleet().task;
    static const partialize::OrderedPlan ordered = ordered_plan(task);
    const cli::Settings settings = cli::read_configuration({"input", bytes});
    const auto plan =
        dispatcher::compile(task, ordered, settings.ordering_mode, dispatcher::resolve_policy(task, settings.policy));
    if (const auto* compiled = std::get_if<dispatcher::DispatchPlan>(&plan)) {
        sim::simulate(task, *compiled, settings.world.disturbance);
    }
}

void read_log(const std::string& bytes) {
    static const Example& fleet = example_for("dock");
    static const model::Task problem = pddl::read_task(fleet.domain, fleet.problem, SourceText("plan", ""));
    const auto& [task, plan] = compiled_fleet();
    const audit::Log log = audit::read_log({"input", bytes}, task, {});
    audit::find_logged_violation(problem, log);
    audit::analyse_timing(task, plan, audit::match(task, log), 3);
}

// The input is records without their checksums, since few mutations would get past those.
void read_trace(const std::string& bytes) {
    const auto& [task, plan] = compiled_fleet();
    trace::MemoryStorage storage("input");
    trace::Writer(storage, task, {}).write();
    trace::LineReader header(storage);
    header.next();
    std::uint32_t checksum = header.tail().checksum;
    std::istringstream lines(bytes);
    for (std::string line; std::getline(lines, line);) {
        checksum = line.empty() ? checksum : trace::append_sealed(storage.bytes, line, checksum);
    }
    const trace::Replay replay = trace::replay(task, plan, storage);
    trace::write_chrome_trace(task, replay.player->executive().record(), replay.player->history());
    dispatcher::Session(task, plan, {.keeps_trace = true}).restore(storage);
}

// The input is a layout with the vehicles' file as one more member. Whatever is taken gives PDDL that can be read.
void read_plant(const std::string& bytes) {
    const SourceText file("input", bytes);
    const JsonDocument document(file);
    const layout::Layout tracks = layout::read_lif(file);
    const layout::Plant plant =
        layout::make_plant(tracks, layout::read_fleet(tracks, document.root().member("vehicles")));
    layout::write_configuration(plant, "layout.json", "127.0.0.1:1883");
    layout::write_example_jobs(plant);
    try {
        pddl::read_task({"domain", layout::write_domain(plant)}, {"problem", layout::write_problem(plant)},
                        {"plan", ""});
    } catch (const InputError& error) {
        throw std::logic_error(error.what());
    }
}

constexpr std::array<FuzzTarget, 12> targets{{
    {"domain", read_task_file<&Example::domain>},
    {"problem", read_task_file<&Example::problem>},
    {"plan", read_task_file<&Example::plan>},
    {"one_file", read_one_file},
    {"ordered_plan", read_ordered_plan},
    {"network", read_network},
    {"distributions", simulate_network},
    {"configuration", read_configuration},
    {"layout", read_plant},
    {"log", read_log},
    {"trace", read_trace},
    {"protocol", [](const std::string& bytes) { dispatcher::read_request(bytes); }},
}};

}  // namespace

bool FuzzTarget::accepts(const std::string& bytes) const {
    try {
        read(bytes);
        return true;
    } catch (const InputError&) {
        return false;
    } catch (const dispatcher::BadLine&) {
        return false;
    }
}

std::span<const FuzzTarget> fuzz_targets() {
    return targets;
}

// libFuzzer's entry. One program serves all targets, and LEEWAY_FUZZ_TARGET chooses.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    static const char* const name = std::getenv("LEEWAY_FUZZ_TARGET");
    const auto* target = std::ranges::find(targets, std::string_view(name == nullptr ? "" : name), &FuzzTarget::name);
    if (target == targets.end()) {
        throw std::invalid_argument("LEEWAY_FUZZ_TARGET must name a folder of tests/fuzz/seeds");
    }
    target->accepts(std::string(data, data + size));
    return 0;
}

}  // namespace leeway::test
