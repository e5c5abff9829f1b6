#include "leeway/cli/commands/plant_folder.h"

#include <fmt/core.h>

#include <algorithm>
#include <span>
#include <utility>

#include "leeway/cli/arguments/arguments.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/settings/values.h"
#include "leeway/dispatcher/controller/bridges/vda_dialect.h"
#include "leeway/dispatcher/wire/address.h"
#include "leeway/layout/lif_reader.h"
#include "leeway/layout/plant_files.h"
#include "leeway/layout/transport.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

std::string checked_broker(const std::string& broker) {
    const dispatcher::Address address = NameSetting{broker, "--broker"}.look_up(
        [](const std::string& text) { return dispatcher::parse_address(text); });
    refuse_if(address.is_unix(), "--broker: expected HOST:PORT, as in 127.0.0.1:1883");
    return broker;
}

// The bridge would refuse a wrong dialect too, but only later, and in a file that the user has not written.
void check_dialects(const JsonValue& vehicles) {
    const SourceText empty("", "{}");
    const JsonDocument section(empty);
    for (const JsonValue& vehicle : vehicles.members()) {
        bridges::vda::read_dialect(section.root(), vehicle);
    }
}

void warn_of(std::span<const std::string> notices) {
    constexpr std::size_t most_shown = 20;
    std::ranges::for_each(notices.first(std::min(notices.size(), most_shown)), log_warning);
    if (notices.size() > most_shown) {
        log_warning(fmt::format("and {} more", notices.size() - most_shown));
    }
}

// A station's name in PDDL stands for it as its id does, and needs no quotes in a shell.
std::string suggest_commands(const layout::Plant& plant) {
    std::string from = "STATION";
    std::string to = from;
    if (!plant.examples.empty()) {
        const auto word_for = [&](std::size_t station) {
            const std::string name = layout::station_name(plant.layout.stations[station].id);
            return name.substr(name.find('-') + 1);
        };
        from = word_for(plant.examples.front().from);
        to = word_for(plant.examples.front().to);
    }
    return fmt::format(R"(  leeway simulate domain.pddl problem.pddl --jobs jobs.jsonl
For a live run, put each vehicle on its parking node, and start one of these in each of two terminals:
  leeway run domain.pddl problem.pddl --open --config vda5050.json --web
  leeway bridge vda5050 --config vda5050.json    # or, with no vehicles: leeway robot
In a third, give it a job, see how that goes, and let the run end with its work:
  leeway ctl add t1 --from {} --to {}
  leeway ctl jobs
  leeway ctl close)",
                       from, to);
}

}  // namespace

StarterFolder make_plant_folder(const SourceText& layout_file, const SourceText& vehicles_file,
                                const std::optional<std::string>& broker) {
    const std::string address = checked_broker(broker.value_or("127.0.0.1:1883"));
    layout::Layout tracks = layout::read_lif(layout_file);
    const JsonDocument vehicles(vehicles_file);
    std::vector<layout::Vehicle> fleet = layout::read_fleet(tracks, vehicles.root());
    check_dialects(vehicles.root());
    const layout::Plant plant = layout::make_plant(std::move(tracks), std::move(fleet));
    warn_of(plant.notices);
    if (plant.examples.empty()) {
        log_warning("no vehicle can carry a load from one station to another, so jobs.jsonl is empty");
    }
    const std::string copy = "layout.json";
    return {{{"domain.pddl", layout::write_domain(plant)},
             {"problem.pddl", layout::write_problem(plant)},
             {copy, layout_file.text()},
             {"jobs.jsonl", layout::write_example_jobs(plant)},
             {"vda5050.json", layout::write_configuration(plant, copy, address)}},
            suggest_commands(plant)};
}

}  // namespace leeway::cli
