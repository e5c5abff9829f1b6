#include "leeway/cli/arguments/arguments.h"

#include <CLI/CLI.hpp>

#include <algorithm>

#include "leeway/cli/arguments/usage.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

class CommandLine {
public:
    // Sets up only the named command, if there is one: setting up all takes longer than compiling a small plan.
    explicit CommandLine(const std::string& first_word) {
        app_.set_version_flag("--version", "leeway " LEEWAY_VERSION);
        app_.footer("Begin with 'leeway demo'. Each command has its own --help.\n" + std::string(exit_codes_help));
        const bool is_named = std::ranges::count(usages_, first_word, &Usage::first_word) > 0;
        for (const Usage& usage : usages_) {
            if (!is_named || usage.first_word() == first_word) {
                add_command(usage);
            }
        }
    }

    std::variant<Arguments, ExitCode> parse(const std::vector<std::string>& words) {
        require_known_commands(words);
        try {
            app_.parse(std::vector(words.rbegin(), words.rend()));
        } catch (const CLI::Success& request) {
            app_.exit(request);
            return ExitCode::good;
        } catch (const CLI::ExtrasError& error) {
            throw InputError(printable(error.what()) + hint_for(words));
        } catch (const CLI::ParseError& error) {
            throw InputError(printable(error.what()) + pointer_to_help());
        }
        if (!has_command_) {
            std::cerr << app_.help();
            return ExitCode::bad_input;
        }
        return arguments_;
    }

private:
    // Throws InputError with a suggestion for an unknown command. CLI11 would only report an unexpected word.
    void require_known_commands(const std::vector<std::string>& words) const {
        const CLI::App* level = &app_;
        for (const std::string& word : words) {
            const std::vector<const CLI::App*> commands = level->get_subcommands({});
            if (commands.empty() || word.starts_with('-')) {
                return;
            }
            const auto found = std::ranges::find(commands, word, &CLI::App::get_name);
            if (found == commands.end()) {
                std::vector<std::string_view> names(commands.size());
                std::ranges::transform(commands, names.begin(), &CLI::App::get_name);
                const bool is_of_ctl = level == &app_ && std::ranges::count(ctl_verbs, word) > 0;
                const std::string hint = is_of_ctl ? "; did you mean 'ctl " + word + "'?" : suggestion(word, names);
                throw InputError("unknown command '" + printable(word) + "'" +
                                 (hint.empty() ? "; the commands are: " + CLI::detail::join(names, ", ") : hint));
            }
            level = *found;
        }
    }

    std::string pointer_to_help() const {
        std::string path = "leeway";
        for (const CLI::App* level = &app_; !level->get_subcommands().empty();) {
            level = level->get_subcommands().front();
            path += " " + level->get_name();
        }
        return "; see '" + path + " --help'";
    }

    std::string hint_for(const std::vector<std::string>& words) const {
        for (const std::string& word : words) {
            const std::string_view name = std::string_view(word).substr(0, word.find('='));
            if (name.starts_with("--") && std::ranges::count(flags_, name) == 0) {
                if (std::string hint = suggestion(name, flags_); !hint.empty()) {
                    return hint;
                }
            }
        }
        return pointer_to_help();
    }

    void add_command(const Usage& usage) {
        CLI::App* app = app_.get_subcommands({}).empty() ? nullptr : app_.get_subcommands({}).back();
        if (app == nullptr || app->get_name() != usage.first_word()) {
            app = app_.add_subcommand(usage.first_word(), first_word_help(usage));
        }
        if (!usage.second_word().empty()) {
            app->require_subcommand(1)->footer("");
            app = app->add_subcommand(usage.second_word(), usage.help);
        }
        app->footer((usage.footer.empty() ? "" : usage.footer + "\n\n") + std::string(exit_codes_help));
        app->callback([this, &usage] {
            arguments_.command = usage.command;
            has_command_ = true;
        });
        app->set_help_flag();  // Added again below, so that its group is not listed first.
        for (const OptionGroup& group : usage.groups) {
            for (const Option& option : group.options()) {
                add_option(*app, option).required(option.is_required)->group(group.title());
            }
        }
        app->set_help_flag("-h,--help", "Print this help");
        if (usage.command == Command::run || usage.command == Command::serve) {
            app->get_option("--trace")->excludes(usage.command == Command::run ? "--no-trace" : "--dir");
        }
    }

    CLI::Option& add_option(CLI::App& app, const Option& option) {
        using Arity = Option::Arity;
        flags_.emplace_back(option.name);
        const std::string names = option.short_name.empty() ? option.name : option.short_name + "," + option.name;
        if (option.arity == Arity::none) {
            const auto store = [this, &option](std::int64_t count) {
                option.store(arguments_, {count > 0 ? "true" : "false"});
            };
            return *app.add_flag_function(names, store, option.help);
        }
        const auto store = [this, &option](const CLI::results_t& values) {
            option.store(arguments_, values);
            return true;
        };
        CLI::Option& added = *app.add_option(names, CLI::callback_t(store), option.help);
        added.type_name(option.is_positional() ? "" : option.value);
        if (option.takes_path()) {
            added.check([](const std::string& text) { return text.empty() ? "the path is empty" : ""; }, "");
        }
        if (option.arity == Arity::one_or_none) {
            added.expected(0, 1);
        } else if (option.arity != Arity::one && option.is_positional()) {
            added.expected(1, -1)->allow_extra_args();
        } else if (option.arity != Arity::one) {
            added.multi_option_policy(CLI::MultiOptionPolicy::TakeAll)
                ->delimiter(option.arity == Arity::list ? ',' : '\0');
        }
        return added;
    }

    const std::vector<Usage> usages_ = all_usages();
    std::vector<std::string_view> flags_;
    CLI::App app_{std::string(program_help), "leeway"};
    Arguments arguments_;
    bool has_command_ = false;
};

}  // namespace

std::string flag_of(const std::string& key) {
    std::string flag = "--" + key;
    std::ranges::replace(flag, '_', '-');
    return flag;
}

void refuse_if(bool is_wrong, const char* message) {
    if (is_wrong) {
        throw InputError(message);
    }
}

std::variant<Arguments, ExitCode> parse_arguments(const std::vector<std::string>& words) {
    return CommandLine(words.empty() ? "" : words.front()).parse(words);
}

}  // namespace leeway::cli
