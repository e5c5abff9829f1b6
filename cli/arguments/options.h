#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/cli/arguments/usage.h"

// The building blocks of the command definitions in usage.cpp.
namespace leeway::cli::options {

// Options that store their value in a field of Arguments.
Option flag(std::string name, bool Arguments::* field, std::string help);
Option text(std::string name, std::string value, std::string Arguments::* field, std::string help);
Option text(std::string name, std::string value, std::optional<std::string> Arguments::* field, std::string help);
Option path(std::string name, std::string Arguments::* field, std::string help);
Option output(std::string name, std::string Arguments::* field, const std::string& help);
Option list(std::string name, std::string value, std::vector<std::string> Arguments::* field, std::string help);
Option list(std::string name, std::string value, std::optional<std::vector<std::string>> Arguments::* field,
            std::string help);

// Options that set a configuration key, through Arguments::settings.
Option setting(const std::string& key, std::string value, std::string help);
Option toggle(const std::string& key, std::string help);

Option required(Option option);
Option repeated(Option option);
Option among(std::vector<std::string> choices, Option option);

OptionGroup operator+(OptionGroup group, Option option);

// Groups and options that several commands share.
OptionGroup general();  // --config comes first.
OptionGroup plan(bool is_required = true);
OptionGroup search();
OptionGroup repair();
OptionGroup replanning();
OptionGroup timing();
OptionGroup disturbances();
OptionGroup incidents();
OptionGroup study();
OptionGroup live(const std::string& default_speed = "1");
OptionGroup access();
OptionGroup port();
OptionGroup page();
OptionGroup connection(const std::string& whom);
OptionGroup etcd();
OptionGroup run_outputs();

Option epsilon();
Option margin();
Option breakdowns();
Option planner(const std::string& purpose);
Option planner_timeout();
Option lease();

}  // namespace leeway::cli::options
