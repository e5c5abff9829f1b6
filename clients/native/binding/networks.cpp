#include <map>
#include <vector>

#include "binding.h"
#include "leeway/cli/commands/network_commands.h"
#include "leeway/stn/consistency.h"
#include "leeway/stn/probabilistic_file.h"

namespace leeway::python {
namespace {

using stn::Time;

// A network in Leeway's own format, its origin if it has one, and each link's distribution by the name of its end.
using Converted = std::tuple<std::string, std::optional<std::string>, std::map<std::string, std::string>>;

Converted convert_network(const SourceText& source) {
    return unlocked([&] {
        const auto [named, network] = source.text().find(R"("distribution")") == std::string::npos
                                          ? stn::ProbabilisticFile{stn::read_network(source)}
                                          : stn::read_probabilistic_network(source);
        std::map<std::string, std::string> distributions;
        for (std::size_t link = 0; link < network.durations.size(); ++link) {
            distributions[named.names[named.links[link].to]] = write_distribution(network.durations[link].stated());
        }
        std::optional<std::string> origin;
        for (std::size_t edge = 0; edge < named.statements.size() && !origin; ++edge) {
            if (named.statements[edge] == stn::Statement::origin_rule) {
                origin = named.names[named.network.edges[edge].to];
            }
        }
        return Converted(stn::write_network(named), origin, distributions);
    });
}

py::tuple check_network(const SourceText& source) {
    return to_python(unlocked([&] { return cli::check_named(stn::read_network(source)); }));
}

py::tuple minimize_network(const SourceText& source) {
    std::string minimal;
    const cli::Report report = unlocked([&] {
        return cli::minimize_named(stn::read_network(source),
                                   [&](const stn::NamedNetwork& result) { minimal = stn::write_network(result); });
    });
    return py::make_tuple(to_python(report), minimal);
}

// Each link counts as an ordinary constraint. Returns nothing if there is no schedule even so.
std::optional<std::vector<std::pair<double, double>>> find_windows(const SourceText& source, std::size_t origin) {
    return unlocked([&]() -> std::optional<std::vector<std::pair<double, double>>> {
        stn::NamedNetwork named = stn::read_network(source);
        cli::refuse_if(origin >= named.names.size(), "the network has no such timepoint");
        for (const stn::ContingentLink& link : named.links) {
            named.network.add_min(link.from, link.to, link.min);
            if (link.max != Time::max()) {
                named.network.add_max(link.from, link.to, link.max);
            }
        }
        const auto found = stn::find_windows(named.network, stn::Timepoint(origin));
        const auto* windows = std::get_if<stn::Windows>(&found);
        if (windows == nullptr) {
            return std::nullopt;
        }
        constexpr double unlimited = std::numeric_limits<double>::infinity();
        std::vector<std::pair<double, double>> pairs;
        for (const stn::Timepoint point : named.names.ids()) {
            const Time earliest = windows->earliest[point];
            const Time latest = windows->latest[point];
            pairs.emplace_back(earliest == Time::min() ? -unlimited : earliest.units(),
                               latest == Time::max() ? unlimited : latest.units());
        }
        return pairs;
    });
}

}  // namespace

void bind_networks(py::module_& module) {
    module.def("convert_network", convert_network);
    module.def("check_network", check_network);
    module.def("minimize_network", minimize_network);
    module.def("find_windows", find_windows);
}

}  // namespace leeway::python
