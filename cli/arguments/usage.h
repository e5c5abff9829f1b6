#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <ranges>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/cli/arguments/arguments.h"

// The command line as data. The parser, --help, the man page and the shells' completion are all made from it.
namespace leeway::cli {

struct Option {
    enum class Arity : std::uint8_t {
        none,
        one,
        one_or_none,
        repeated,  // The flag may be repeated; a positional takes all remaining words.
        list,      // Values are separated by commas.
    };
    using Store = std::function<void(Arguments&, const std::vector<std::string>&)>;

    std::string name;   // "--plan-out", or "DOMAIN" for a positional.
    std::string value;  // The value's placeholder in the help. FILE and FOLDER mark paths.
    std::string help;
    Store store;
    Arity arity = Arity::one;
    bool is_required = false;
    std::vector<std::string> choices;  // For shell completion only; the settings parser checks the value.
    std::string short_name;

    bool is_positional() const { return !name.starts_with('-'); }
    bool takes_path() const { return value == "FILE" || value == "FOLDER"; }
};

// Copies share their options. Most groups are in many commands, and all commands are listed at each start.
class OptionGroup {
public:
    OptionGroup(std::string title, std::vector<Option> options);

    const std::string& title() const { return title_; }
    const std::vector<Option>& options() const { return *options_; }

private:
    std::string title_;
    std::shared_ptr<const std::vector<Option>> options_;
};

struct Usage {
    Command command = Command::check;
    std::string name;  // "check", or "network check".
    std::string help;
    std::vector<OptionGroup> groups;
    std::string footer;  // Preformatted text below the options.

    std::string first_word() const { return name.substr(0, name.find(' ')); }
    // Returns the subcommand ("check" of "network check"), or an empty string.
    std::string second_word() const { return name.substr(std::min(name.size(), first_word().size() + 1)); }
    auto options() const { return groups | std::views::transform(&OptionGroup::options) | std::views::join; }
};

inline constexpr std::string_view program_help = "Leeway runs a PDDL plan on robots that are never on time.";
inline constexpr std::string_view exit_codes_help =
    "Exit codes: 0 good, 1 a negative answer, 2 bad input or usage, 3 a fault of the environment.";

inline constexpr auto ctl_verbs = std::to_array<std::string_view>(
    {"status",  "explain", "pause",   "resume",     "abort",    "cancel",  "retry", "done",   "failed",
     "reading", "fact",    "problem", "plan",       "replan",   "follow",  "time",  "submit", "runs",
     "add",     "jobs",    "drop",    "prioritize", "withdraw", "restore", "close"});

// Returns all commands, in the order in which the help lists them.
std::vector<Usage> all_usages();
// Returns the help for a command's first word. For a group such as `network`, the text covers all its subcommands.
std::string first_word_help(const Usage& usage);

}  // namespace leeway::cli
