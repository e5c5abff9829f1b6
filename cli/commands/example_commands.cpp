#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/examples.h"
#include "leeway/cli/commands/plant_folder.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/settings/external_command.h"
#include "leeway/support/folders.h"

namespace leeway::cli {
namespace {

namespace fs = std::filesystem;

struct Example {
    std::string_view name;
    std::string_view next_steps;
};

constexpr auto examples = std::to_array<Example>({
    {"fleet", R"(  leeway simulate domain.pddl problem.pddl plan.txt --config config.json
For a live run, start one of these in each of two terminals:
  leeway run domain.pddl problem.pddl plan.txt --config config.json
  leeway robot --config config.json    # or: python3 controller.py)"},
    {"warehouse", R"(  leeway simulate domain.pddl problem.pddl plan.txt
For a live run, put your broker and vehicles into vda5050.json, and start one of these in each of two terminals:
  leeway run domain.pddl problem.pddl plan.txt --config vda5050.json
  leeway bridge vda5050 --config vda5050.json    # or, with ros.json in both: bridge ros)"},
    {"service", R"(  leeway serve --config config.json
The head of leeway.service says how to hand that to systemd.)"},
    {"jobs", R"(  leeway simulate domain.pddl problem.pddl --jobs jobs.jsonl
For a live run, start one of these in each of two terminals:
  leeway run domain.pddl problem.pddl --open --speed 10 --web
  leeway robot
In a third, give it a job, see how that goes, and let the run end with its work:
  leeway ctl add fetch-maps --objects 'maps - crate' --init '(lies maps stacks)' --goal '(lies maps desk)'
  leeway ctl jobs
  leeway ctl close
Leeway plans that job; with --plan first.plan it brings its own. first.json and second.json are bodies for HTTP.)"},
});

// Returns the embedded files that lie directly in the given subfolder of configs/.
std::vector<SourceText> files_in(const fs::path& folder) {
    std::vector<SourceText> files;
    for (const ExampleFile& file : example_files()) {
        if (const fs::path path(file.path); path.parent_path() == folder) {
            files.emplace_back(path.filename().string(), std::string(file.text));
        }
    }
    return files;
}

StarterFolder make_starter(const Arguments& arguments) {
    refuse_if(arguments.layout.empty() != arguments.vehicles.empty(), "--layout and --vehicles go together");
    if (!arguments.layout.empty()) {
        refuse_if(arguments.example.has_value(), "--example does not go with --layout");
        return make_plant_folder(SourceText::read(arguments.layout), SourceText::read(arguments.vehicles),
                                 arguments.broker);
    }
    const std::size_t choice =
        NameSetting{arguments.example.value_or("fleet"), "--example"}.look_up([](const std::string& name) {
            return choice_from(name, {examples[0].name, examples[1].name, examples[2].name, examples[3].name, "plant"});
        });
    if (choice < examples.size()) {
        refuse_if(arguments.broker.has_value(), "--broker goes with --layout, or with --example plant");
        return {files_in(examples.at(choice).name), std::string(examples.at(choice).next_steps)};
    }
    const std::vector<SourceText> given = files_in("plant");
    StarterFolder plant = make_plant_folder(given.at(0), given.at(1), arguments.broker);
    plant.files.push_back(given.at(1));
    return plant;
}

struct DemoPart {
    std::string_view key;
    std::string_view caption;
    std::string_view command;
};

constexpr auto demo_parts = std::to_array<DemoPart>({
    {"partialize", "A planner's plan for four trucks, one action at a time. Keep only the orderings that matter:",
     "partialize domain.pddl problem.pddl plan.txt"},
    {"simulate", "Now red meets a traffic jam. Only blue, which takes over its cargo, has to wait:",
     "simulate domain.pddl problem.pddl plan.txt --config config.json"},
    {"fleet", "A larger fleet, on 200 days with traffic and breakdowns, run in three ways:",
     "fleet --config logistics.json --runs 200 --policy all"},
});

// Runs a demo command. File names in the command are relative to `folder`.
Report execute_in(const TemporaryFolder& folder, std::string_view command) {
    std::vector<std::string> words = split_words(std::string(command));
    for (std::string& word : words) {
        word = fs::exists(folder / word) ? folder / word : word;
    }
    return execute_command(std::get<Arguments>(parse_arguments(words)));
}

}  // namespace

Report show_demo(const Arguments& /*arguments*/, const Settings& /*settings*/) {
    log_only_errors();  // Other log lines would appear before the demo text that they belong to.
    const TemporaryFolder folder;
    fill_folder(folder.path(), files_in("fleet"));
    Report report;
    for (const DemoPart& part : demo_parts) {
        const Report result = execute_in(folder, part.command);
        report.set(part.key, result);
        report.add_line(part.caption);
        report.add_line(fmt::format("$ leeway {}", part.command));
        report.add_text(result.render(false) + "\n");
        report.exit_code = std::max(report.exit_code, result.exit_code);
    }
    report.add_line("To get these files:                leeway init FOLDER");
    report.add_line("To watch such a day in a browser:  leeway fleet --live --web");
    return report;
}

Report write_example(const Arguments& arguments, const Settings& /*settings*/) {
    const StarterFolder starter = make_starter(arguments);
    fill_folder(arguments.folder, starter.files);

    std::vector<std::string> names(starter.files.size());
    std::ranges::transform(starter.files, names.begin(), &SourceText::name);
    Report report{{"folder", arguments.folder}, {"files", names}};
    report.add_line(fmt::format("Wrote {}.", listed(names)));
    report.add_line(fmt::format("In {}, try:", printable(arguments.folder)));
    report.add_text(starter.next_steps + "\n");
    return report;
}

}  // namespace leeway::cli
