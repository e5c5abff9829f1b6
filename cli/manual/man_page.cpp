#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "manual.h"

namespace leeway::cli {
namespace {

// Escapes text, so that roff sees no request in it, and a flag or a quote can be copied to a shell.
std::string roff(std::string_view text) {
    static const std::map<char, std::string> escapes{{'\\', "\\e"}, {'-', "\\-"}, {'\'', "\\(aq"}};
    std::string escaped;
    for (const char letter : text) {
        const bool begins_request = letter == '.' && (escaped.empty() || escaped.back() == '\n');
        escaped += begins_request ? "\\&" : "";
        escaped += escapes.contains(letter) ? escapes.at(letter) : std::string{letter};
    }
    return escaped;
}

std::string synopsis(const Usage& usage) {
    std::string line = "leeway " + usage.name;
    for (const Option& option : usage.options()) {
        if (option.is_positional()) {
            const std::string word = option.name + (option.arity == Option::Arity::repeated ? "..." : "");
            line += option.is_required ? " " + word : " [" + word + "]";
        } else if (option.is_required) {
            line += " " + option.name + " " + option.value;
        }
    }
    return line;
}

std::string entries(const OptionGroup& group) {
    std::string text;
    for (const Option& option : group.options()) {
        const std::string names = option.short_name.empty() ? option.name : option.short_name + ", " + option.name;
        const bool has_value = !option.is_positional() && !option.value.empty();
        text += fmt::format(".TP\n\\fB{}\\fR{}\n{}\n", roff(names),
                            has_value ? " \\fI" + roff(option.value) + "\\fR" : "", roff(option.help));
    }
    return text;
}

// Options that have been listed, and the command that they were listed for.
using Listed = std::vector<std::pair<std::string, std::string>>;

std::string section(const Usage& usage, Listed& listed) {
    std::string text = fmt::format(".SS {}\n{}.\n", roff(synopsis(usage)), roff(usage.help));
    for (const OptionGroup& group : usage.groups) {
        const std::string options = entries(group);
        const auto earlier = std::ranges::find(listed, options, &Listed::value_type::first);
        if (earlier != listed.end()) {
            text += fmt::format(".PP\n{}: as for \\fB{}\\fR.\n", roff(group.title()), earlier->second);
        } else {
            text += fmt::format(".PP\n{}:\n{}", roff(group.title()), options);
            listed.emplace_back(options, usage.name);
        }
    }
    return usage.footer.empty() ? text : text + ".PP\n.nf\n" + roff(usage.footer) + "\n.fi\n";
}

}  // namespace

std::string write_man_page(std::span<const Usage> usages) {
    std::string page = R"(.TH LEEWAY 1 "" "leeway )" LEEWAY_VERSION R"(" "User Commands"
.nh
.ad l
.SH NAME
leeway \- run a PDDL plan on robots that are never on time
.SH SYNOPSIS
\fBleeway\fR \fICOMMAND\fR [\fIARGUMENT\fR...] [\fIOPTION\fR...]
.SH DESCRIPTION
Leeway keeps only those orderings of a temporal plan that matter, and releases each action as soon as it is safe:
in simulated time, or live to controllers on a socket.
Results go to standard output, and logs to standard error.
Times are in the plan's units, unless they are said to be seconds.
.SH EXAMPLES
.nf
leeway demo
leeway init first && cd first
leeway simulate domain.pddl problem.pddl plan.txt \-\-delay 0.8:1.5
.fi
.SH COMMANDS
)";
    Listed listed;
    for (const Usage& usage : usages) {
        page += section(usage, listed);
    }
    return page + ".SH EXIT STATUS\n" + roff(exit_codes_help) + R"(
.SH SEE ALSO
The manual, which begins with \fIshare/doc/leeway/README.md\fR under the prefix of the installation, such as \fI/usr\fR.
)";
}

}  // namespace leeway::cli
