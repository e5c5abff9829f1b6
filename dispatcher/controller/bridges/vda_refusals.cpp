#include "leeway/dispatcher/controller/bridges/vda_refusals.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <optional>
#include <ranges>
#include <set>

#include "leeway/dispatcher/controller/bridges/vda_order.h"

namespace leeway::bridges::vda {
namespace {

// An action as the bridge would send it.
struct NeededAction {
    std::string type;
    std::string scope;
    std::string blocking;  // Empty if it is not to be checked.
    std::set<std::string> parameters;
};

template <class Action>
NeededAction needed_action(const Action& action, const std::string& scope) {
    const auto keys = std::views::keys(action.parameters);
    return {action.type, scope, std::optional<std::string>(action.blocking).value_or(""), {keys.begin(), keys.end()}};
}

bool has_scope(const SupportedAction& action, const std::string& scope) {
    return action.scopes.empty() || action.scopes.contains(scope);
}

std::optional<std::string> find_mismatch(const SupportedAction& action, const NeededAction& need) {
    if (!need.blocking.empty() && !action.blocking_types.empty() && !action.blocking_types.contains(need.blocking)) {
        return fmt::format("lacks the blocking type {} for '{}'", need.blocking, need.type);
    }
    for (const std::string& key : action.required_parameters) {
        if (!need.parameters.contains(key)) {
            return fmt::format("requires the parameter '{}' for '{}'", key, need.type);
        }
    }
    return std::nullopt;
}

// A type may be listed several times, as for each scope. One entry that fits is enough.
std::optional<std::string> find_objection(const Factsheet& factsheet, const NeededAction& need) {
    std::optional<std::string> mismatch;
    bool is_listed = false;
    for (const SupportedAction& action : factsheet.actions) {
        is_listed = is_listed || action.type == need.type;
        if (action.type == need.type && has_scope(action, need.scope)) {
            mismatch = find_mismatch(action, need);
            if (!mismatch) {
                return std::nullopt;
            }
        }
    }
    if (mismatch || factsheet.actions.empty()) {
        return mismatch;
    }
    return is_listed ? fmt::format("lacks the scope {} for '{}'", need.scope, need.type)
                     : fmt::format("lacks the action '{}'", need.type);
}

class RefusalSearch {
public:
    RefusalSearch(const Factsheet& factsheet, const Settings& settings, const VehicleSettings& own)
        : factsheet_(&factsheet), settings_(&settings), own_(&own) {}

    std::vector<std::string> run() {
        for (const auto& [name, order] : settings_->orders) {
            check_order(fmt::format("the configuration's action '{}'", name), order);
        }
        check_instant_action("cancelOrder", "stopping an order");
        if (settings_->layout) {
            std::ranges::for_each(settings_->layout->nodes, [&](const layout::Node& node) { check_node(node); });
            std::ranges::for_each(settings_->layout->edges, [&](const layout::Edge& edge) { check_edge(edge); });
        }
        return refusals_;
    }

private:
    void refuse(const std::optional<std::string>& cause, const std::string& user) {
        if (cause && causes_.insert(*cause).second) {
            refusals_.push_back(fmt::format("the vehicle's factsheet rules out {}: it {}", user, *cause));
        }
    }

    void check_order(const std::string& user, const OrderSettings& order) {
        if (std::ranges::any_of(order.actions, [&](const NodeAction& action) { return is_for_others(action.type); })) {
            return;
        }
        for (const NodeAction& action : order.actions) {
            NeededAction need = needed_action(action, "NODE");
            need.blocking = action.blocking.value_or(find_offers(action.type).contains(own_->type) ? "" : "HARD");
            add_layout_parameters(need);
            refuse(find_objection(*factsheet_, need), user);
        }
        if (order.until_battery > 0 && !own_->dialect.lacks.contains("stopCharging")) {
            check_instant_action("stopCharging", user);
        }
    }

    // Some makers list only the actions of orders. A list with no instant action says nothing about those.
    void check_instant_action(const std::string& type, const std::string& user) {
        NeededAction need{type, "INSTANT"};
        if (own_->dialect.has_v3_format && type == "cancelOrder") {
            need.parameters = {"orderId"};
        }
        if (std::ranges::any_of(factsheet_->actions,
                                [](const SupportedAction& each) { return each.scopes.contains("INSTANT"); })) {
            refuse(find_objection(*factsheet_, need), user);
        }
    }

    void check_node(const layout::Node& node) {
        if (const auto use = node.uses.find(own_->type); use != node.uses.end()) {
            check_required_actions(use->second.actions, "NODE", fmt::format("the layout's node '{}'", node.id));
        }
    }

    void check_edge(const layout::Edge& edge) {
        const auto use = edge.uses.find(own_->type);
        if (use == edge.uses.end()) {
            return;
        }
        const std::string user = fmt::format("the layout's edge '{}'", edge.id);
        check_required_actions(use->second.actions, "EDGE", user);
        for (const auto& [key, json] : list_properties(use->second, own_->dialect)) {
            const bool has_other_name =
                key.ends_with("RotationSpeed") &&
                (factsheet_->takes_field("maxRotationSpeed") || factsheet_->takes_field("maximumRotationSpeed"));
            if (!factsheet_->takes_field(key) && !has_other_name) {
                refuse("takes no " + key, user);
            }
        }
        if (!use->second.trajectory && factsheet_->requires_field("trajectory")) {
            refuse("requires a trajectory", user);
        }
    }

    void check_required_actions(const std::vector<layout::Action>& actions, const std::string& scope,
                                const std::string& user) {
        for (const layout::Action& action : actions) {
            if (action.is_required) {
                refuse(find_objection(*factsheet_, needed_action(action, scope)), user);
            }
        }
    }

    // Returns the layout's node actions of this type, by the type of vehicle.
    std::multimap<std::string, const layout::Action*> find_offers(const std::string& action_type) const {
        std::multimap<std::string, const layout::Action*> offers;
        if (!settings_->layout) {
            return offers;
        }
        for (const layout::Node& node : settings_->layout->nodes) {
            for (const auto& [vehicle_type, use] : node.uses) {
                if (const layout::Action* action = use.find_action(action_type)) {
                    offers.emplace(vehicle_type, action);
                }
            }
        }
        return offers;
    }

    // In a mixed fleet, the layout tells which types of vehicle an action is meant for.
    bool is_for_others(const std::string& action_type) const {
        const auto offers = find_offers(action_type);
        return !offers.empty() && !offers.contains(own_->type);
    }

    void add_layout_parameters(NeededAction& need) const {
        for (const auto& [vehicle_type, action] : find_offers(need.type)) {
            if (vehicle_type == own_->type) {
                need.parameters.merge(needed_action(*action, need.scope).parameters);
            }
        }
    }

    const Factsheet* factsheet_;
    const Settings* settings_;
    const VehicleSettings* own_;
    std::set<std::string> causes_;
    std::vector<std::string> refusals_;
};

}  // namespace

std::vector<std::string> find_refusals(const Factsheet& factsheet, const Settings& settings,
                                       const VehicleSettings& own) {
    return RefusalSearch(factsheet, settings, own).run();
}

}  // namespace leeway::bridges::vda
