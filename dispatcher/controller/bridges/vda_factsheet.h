#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/controller/bridges/vda_dialect.h"

// What a vehicle says of itself on its topic `factsheet`. What it leaves out, or leaves empty, rules nothing out.
namespace leeway::bridges::vda {

// Each limit is 0 if there is none, as in the standard.
struct OrderLimits {
    std::size_t max_nodes = 0;  // In one order message.
    std::size_t max_edges = 0;
    double min_interval_seconds = 0;  // Between two order messages.
};

struct SupportedAction {
    std::string type;
    std::set<std::string> scopes;  // Such as NODE.
    std::set<std::string> blocking_types;
    std::set<std::string> parameters;
    std::set<std::string> required_parameters;  // Only those whose `isOptional` is given, and false.
};

struct Factsheet {
    OrderLimits limits;
    std::vector<SupportedAction> actions;
    // The optional fields of messages that the vehicle takes, by their full names, and whether it requires each.
    std::optional<std::map<std::string, bool>> optional_fields;

    // Returns false only if the action is listed, and without this parameter.
    bool takes_parameter(std::string_view type, const std::string& key) const;
    // Both take the last part of the name of an order's optional field, such as "trajectory".
    bool takes_field(std::string_view name) const;
    bool requires_field(std::string_view name) const;
};

// Throws InputError. With the quirk `has_wrong_factsheet`, returns an empty factsheet.
Factsheet read_factsheet(const std::string& text, const Dialect& dialect);

}  // namespace leeway::bridges::vda
