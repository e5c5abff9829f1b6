#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "leeway/sim/disturbance.h"
#include "leeway/sim/fleet/planner.h"
#include "leeway/sim/fleet/scenario.h"
#include "leeway/sim/keyed_random.h"
#include "leeway/support/errors.h"

// Towns lie in a grid, with air routes between neighbours. In each town, a ring road joins the sites, and every second
// site has a road to the airport in the middle.
namespace leeway::fleet {
namespace {

constexpr double town_spacing = 100;
constexpr double town_jitter = 12;
constexpr double min_radius = 18;
constexpr double max_radius = 32;
constexpr std::size_t max_grid_steps = 2;  // Limit on each axis from a package's town to its customer's.

// The default gap between orders, times the number of trucks. That keeps a truck busy for about half of its time.
constexpr double truck_minutes_for_an_order = 300;

struct Model {
    std::string_view name;
    double kilometres_a_minute;
    double minutes_to_set_out;
    double litres_a_kilometre;
    std::int32_t capacity;
    std::int32_t flow;
};
constexpr Model truck_model{"truck", 1.5, 2, 0.6, 100, 10};
constexpr Model plane_model{"plane", 6, 10, 3, 1600, 200};

Design with_defaults(Design design) {
    design.towns = design.towns.value_or(std::clamp<std::size_t>(design.trucks.value_or(6) / 2, 1, Design::max_towns));
    design.trucks = design.trucks.value_or(2 * *design.towns);
    design.planes = design.planes.value_or(*design.towns == 1 ? 0 : (*design.towns + 1) / 2);
    design.packages = design.orders ? 0 : design.packages.value_or(2 * *design.trucks);
    if (*design.towns == 0 || design.sites < 2 || design.sites > Design::max_sites || design.docks == 0) {
        throw InputError("a fleet needs a town, from 2 to 26 sites in each, and a dock at each of those");
    }
    if (*design.trucks < *design.towns) {
        throw InputError(fmt::format("each town needs a truck, but there are {} and only {}",
                                     counted(*design.towns, "town"), counted(*design.trucks, "truck")));
    }
    design.order_interval = design.order_interval.value_or(
        sim::time_of_units(truck_minutes_for_an_order / static_cast<double>(*design.trucks)));
    return design;
}

std::size_t count_columns(std::size_t towns) {
    return static_cast<std::size_t>(std::ceil(std::sqrt(static_cast<double>(towns))));
}

PlaceId site_in(const Scenario& scenario, std::size_t town, std::size_t site) {
    return PlaceId(scenario.airport_of(town).index() + 1 + (site % scenario.design.sites));
}

// Picks a nearby town, which may be `town` itself.
std::size_t pick_town_near(std::size_t town, std::size_t towns, const std::function<std::size_t(std::size_t)>& pick) {
    const auto near = [&](std::size_t place, std::size_t count) {
        const std::size_t first = place - std::min(place, max_grid_steps);
        return first + pick(std::min(place + max_grid_steps + 1, count) - first);
    };
    const std::size_t columns = count_columns(towns);
    const std::size_t column = near(town % columns, columns);
    const std::size_t other = (near(town / columns, (towns + columns - 1) / columns) * columns) + column;
    return other < towns ? other : town;
}

class ScenarioBuilder {
public:
    explicit ScenarioBuilder(const Design& design)
        : scenario_{with_defaults(design)},
          random_(design.seed),
          towns_(*scenario_.design.towns),
          columns_(count_columns(towns_)) {}

    Scenario run() && {
        for (std::size_t town = 0; town < towns_; ++town) {
            add_town(town);
        }
        for (std::size_t truck = 0; truck < *scenario_.design.trucks; ++truck) {
            add_vehicle(truck_model, truck, site_of(truck % towns_, pick(scenario_.design.sites)));
        }
        for (std::size_t plane = 0; plane < *scenario_.design.planes; ++plane) {
            add_vehicle(plane_model, plane, scenario_.airport_of(plane * towns_ / *scenario_.design.planes));
        }
        for (std::size_t package = 0; package < *scenario_.design.packages; ++package) {
            scenario_.packages.add(draw_package(scenario_, package + 1, package % towns_,
                                                [this](std::size_t count) { return pick(count); }));
        }
        return std::move(scenario_);
    }

private:
    double between(double least, double most) {
        return least + (random_.uniform(sim::Purpose::layout, drawn_++) * (most - least));
    }
    std::size_t pick(std::size_t count) { return random_.bits(sim::Purpose::layout, drawn_++) % count; }
    PlaceId site_of(std::size_t town, std::size_t site) const { return site_in(scenario_, town, site); }

    void add_town(std::size_t town) {
        const std::size_t sites = scenario_.design.sites;
        const std::size_t row = town / columns_;
        const double x = (static_cast<double>(town % columns_) * town_spacing) + between(-town_jitter, town_jitter);
        const double y = (static_cast<double>(row) * town_spacing) + between(-town_jitter, town_jitter);
        add_place(fmt::format("airport{}", town + 1), town, x, y, scenario_.design.docks + 1);
        for (std::size_t site = 0; site < sites; ++site) {
            const double angle =
                2 * std::numbers::pi * (static_cast<double>(site) + between(0.3, 0.7)) / static_cast<double>(sites);
            const double radius = between(min_radius, max_radius);
            add_place(fmt::format("site{}{}", town + 1, static_cast<char>('a' + site)), town,
                      x + (radius * std::cos(angle)), y + (radius * std::sin(angle)), scenario_.design.docks);
        }
        const PlaceId airport = scenario_.airport_of(town);
        for (std::size_t site = 0; site < sites; ++site) {
            join(site_of(town, site), site_of(town, site + 1), truck_model);
            if (site % 2 == 0) {
                join(site_of(town, site), airport, truck_model);
            }
        }
        if (town % columns_ > 0) {
            join(airport, scenario_.airport_of(town - 1), plane_model);
        }
        if (row > 0) {
            join(airport, scenario_.airport_of(town - columns_), plane_model);
        }
    }

    void add_place(const std::string& name, std::size_t town, double x, double y, std::size_t docks) {
        const PlaceId id = scenario_.places.find_or_add(name);
        Place& place = scenario_.places[id];
        place = {name, town, static_cast<std::int32_t>(std::lround(x)), static_cast<std::int32_t>(std::lround(y))};
        for (std::size_t number = 1; number <= docks; ++number) {
            place.docks.push_back(scenario_.docks.find_or_add(fmt::format("{}-dock{}", name, number)));
            scenario_.docks[place.docks.back()].place = id;
        }
    }

    void join(PlaceId first, PlaceId second, const Model& model) {
        Place& from = scenario_.places[first];
        Place& to = scenario_.places[second];
        const double length = std::hypot(from.x - to.x, from.y - to.y);
        const auto minutes = static_cast<std::int32_t>(model.minutes_to_set_out + (length / model.kilometres_a_minute));
        const auto litres = static_cast<std::int32_t>(1 + (length * model.litres_a_kilometre));
        if (scenario_.find_link(first, second) == nullptr) {
            from.links.push_back({second, &model == &plane_model, minutes, litres});
            to.links.push_back({first, &model == &plane_model, minutes, litres});
        }
    }

    void add_vehicle(const Model& model, std::size_t index, PlaceId start) {
        const std::string name = fmt::format("{}{}", model.name, index + 1);
        const auto fuel = static_cast<std::int32_t>(between(0.5, 1) * model.capacity);
        scenario_.vehicles[scenario_.vehicles.find_or_add(name)] = {name, &model == &plane_model, start,
                                                                    fuel, model.capacity,         model.flow};
    }

    Scenario scenario_;
    sim::KeyedRandom random_;
    std::uint64_t drawn_ = 0;
    std::size_t towns_;
    std::size_t columns_;
};

}  // namespace

Package draw_package(const Scenario& scenario, std::size_t number, std::size_t town,
                     const std::function<std::size_t(std::size_t)>& pick) {
    const Design& design = scenario.design;
    const std::size_t site = pick(design.sites);
    const std::size_t far_town = *design.planes > 0 && pick(2) == 0 ? pick_town_near(town, *design.towns, pick) : town;
    return {fmt::format("pkg{}", number), site_in(scenario, town, site),
            site_in(scenario, far_town, site + 1 + pick(design.sites - 1))};
}

Scenario make_scenario(const Design& design) {
    Scenario scenario = ScenarioBuilder(design).run();
    scenario.plan = Planner(scenario).plan_all();
    return scenario;
}

}  // namespace leeway::fleet
