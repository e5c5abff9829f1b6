#include <fmt/format.h>

#include <algorithm>

#include "manual.h"

namespace leeway::cli {
namespace {

using Words = std::vector<std::string>;

std::string spaced(const Words& words) {
    return fmt::format("{}", fmt::join(words, " "));
}

// Returns the words that may follow `first_word`, or the commands if `first_word` is empty.
Words commands_after(std::span<const Usage> usages, const std::string& first_word) {
    Words words;
    for (const Usage& usage : usages) {
        const std::string word = first_word.empty() ? usage.first_word() : usage.second_word();
        if ((first_word.empty() || usage.first_word() == first_word) && std::ranges::count(words, word) == 0) {
            words.push_back(word);
        }
    }
    return words;
}

std::string bash_case(const Usage& usage) {
    Words flags{"--help"};
    Words verbs;
    Words with_paths;
    Words with_other_values;
    std::string values;
    for (const Option& option : usage.options()) {
        if (option.is_positional()) {
            verbs.insert(verbs.end(), option.choices.begin(), option.choices.end());
            continue;
        }
        flags.push_back(option.name);
        if (!option.choices.empty()) {
            values += fmt::format("        [{}]='{}'\n", option.name, spaced(option.choices));
        } else if (option.takes_path()) {
            with_paths.push_back(option.name);
        } else if (option.arity != Option::Arity::none && option.arity != Option::Arity::one_or_none) {
            with_other_values.push_back(option.name);
        }
    }
    return fmt::format(
        "    '{} '*)\n        flags='{}'\n        verbs='{}' paths=' {} ' others=' {} '\n        choices=(\n{}        "
        ")\n        ;;\n",
        usage.name, spaced(flags), spaced(verbs), spaced(with_paths), spaced(with_other_values), values);
}

std::string fish_quoted(std::string_view text) {
    std::string quoted = "'";
    for (const char letter : text) {
        quoted += letter == '\'' || letter == '\\' ? std::string{'\\', letter} : std::string{letter};
    }
    return quoted + "'";
}

std::string fish_values(const Option& option) {
    if (!option.choices.empty()) {
        return " -x -a " + fish_quoted(spaced(option.choices));
    }
    if (option.arity == Option::Arity::none || option.arity == Option::Arity::one_or_none) {
        return "";
    }
    return option.takes_path() ? " -r -F" : " -x";
}

}  // namespace

std::string write_bash_completion(std::span<const Usage> usages) {
    std::string script = R"(# Completion for leeway(1). Where it offers nothing, the shell offers files.
_leeway() {
    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} flags=--help verbs='' paths='' others=''
    local -A choices=()
    case "${COMP_WORDS[*]:1:COMP_CWORD-1} " in
)";
    script += fmt::format("    ' ') flags='--help --version' verbs='{}' ;;\n", spaced(commands_after(usages, "")));
    for (const std::string& first_word : commands_after(usages, "")) {
        if (const Words next = commands_after(usages, first_word); !next.front().empty()) {
            script += fmt::format("    '{} ') verbs='{}' ;;\n", first_word, spaced(next));
        }
    }
    for (const Usage& usage : usages) {
        script += bash_case(usage);
    }
    return script + R"(    esac
    local offer='' earlier
    for earlier in "${COMP_WORDS[@]:2:COMP_CWORD > 2 ? COMP_CWORD - 2 : 0}"; do
        [[ " $verbs " == *" $earlier "* ]] && verbs=''
    done
    if [[ $before == --* && -n ${choices[$before]:-} ]]; then
        offer=${choices[$before]}
    elif [[ $others == *" $before "* ]]; then
        compopt +o default 2>/dev/null
    elif [[ $word == -* ]]; then
        offer=$flags
    elif [[ $paths != *" $before "* ]]; then
        offer=$verbs
    fi
    mapfile -t COMPREPLY < <(compgen -W "$offer" -- "$word")
}
complete -o default -F _leeway leeway
)";
}

std::string write_fish_completion(std::span<const Usage> usages) {
    std::string script = R"(# Completion for leeway(1).
function __leeway_at # Whether exactly these words have been typed.
    set -l words (commandline -opc)
    test "$words[2..]" = "$argv"
end
function __leeway_in # Whether those that have been typed begin so.
    set -l words (commandline -opc)
    string match -q -- "$argv *" "$words[2..] "
end
complete -c leeway -l help -d 'Print help'
)";
    for (const Usage& usage : usages) {
        script += fmt::format("complete -c leeway -n __leeway_at -f -a {} -d {}\n", usage.first_word(),
                              fish_quoted(first_word_help(usage)));
        if (!usage.second_word().empty()) {
            script += fmt::format("complete -c leeway -n '__leeway_at {}' -f -a {} -d {}\n", usage.first_word(),
                                  usage.second_word(), fish_quoted(usage.help));
        }
        for (const Option& option : usage.options()) {
            if (!option.is_positional()) {
                script += fmt::format("complete -c leeway -n '__leeway_in {}' -l {}{} -d {}\n", usage.name,
                                      option.name.substr(2), fish_values(option), fish_quoted(option.help));
            } else if (!option.choices.empty()) {
                script += fmt::format("complete -c leeway -n '__leeway_at {}' -f -a {}\n", usage.name,
                                      fish_quoted(spaced(option.choices)));
            }
        }
    }
    return script;
}

}  // namespace leeway::cli
