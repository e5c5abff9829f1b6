#include "leeway/cli/commands/output_checks.h"

#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "leeway/cli/output/destination.h"
#include "leeway/dispatcher/server/etcd/location.h"
#include "leeway/dispatcher/trace/storage.h"
#include "leeway/support/errors.h"
#include "leeway/support/files.h"

namespace leeway::cli {
namespace {

namespace fs = std::filesystem;

struct OutputFlag {
    enum class Kind : std::uint8_t { file, simulated_trace, live_trace, folder };

    std::string flag;
    std::string Arguments::* field = nullptr;
    Kind kind = Kind::file;
    std::string path;

    bool is_standard_output() const { return path == standard_stream; }
    // Returns a path for file checks, since the shell may have redirected standard output to a file.
    std::string file() const { return is_standard_output() ? "/dev/stdout" : path; }
};

bool begins_trace(const Arguments& arguments) {
    return arguments.command == Command::run || arguments.command == Command::simulate ||
           arguments.command == Command::fleet;
}

// Returns every output path on the command line.
std::vector<OutputFlag> outputs_of(const Arguments& arguments) {
    using Kind = OutputFlag::Kind;
    const Command command = arguments.command;
    std::vector<OutputFlag> outputs{{"--out", &Arguments::out},
                                    {"--plan-out", &Arguments::plan_out},
                                    {"--network-out", &Arguments::network_out},
                                    {"--dot-out", &Arguments::dot_out},
                                    {"--csv-out", &Arguments::csv_out},
                                    {"--chrome-out", &Arguments::chrome_out},
                                    {"--bounds-out", &Arguments::bounds_out},
                                    {"--page-out", &Arguments::page_out},
                                    {"--samples-out", &Arguments::samples_out},
                                    {"--out", &Arguments::fleet_folder, Kind::folder}};
    if (begins_trace(arguments)) {
        const bool is_live = command == Command::run || arguments.is_live;
        outputs.push_back({"--trace", &Arguments::trace, is_live ? Kind::live_trace : Kind::simulated_trace});
    } else if (command == Command::init || command == Command::serve) {
        outputs.push_back({command == Command::init ? "init" : "serve", &Arguments::folder, Kind::folder});
    }
    for (OutputFlag& output : outputs) {
        output.path = arguments.*output.field;
    }
    std::erase_if(outputs, [](const OutputFlag& output) { return output.path.empty(); });
    return outputs;
}

std::vector<std::string> inputs_of(const Arguments& arguments, Settings settings) {
    std::vector<std::string> inputs = arguments.audited;
    inputs.insert(inputs.end(), {arguments.domain, arguments.problem, arguments.plan, arguments.jobs, arguments.network,
                                 arguments.config, begins_trace(arguments) ? "" : arguments.trace});
    for (std::size_t slot = 0; slot < trace::SnapshotStore::slot_count && !arguments.trace.empty(); ++slot) {
        inputs.push_back(trace::snapshot_path(arguments.trace, slot));
    }
    for (const std::string* path : paths_in(settings)) {
        inputs.push_back(*path);
    }
    std::ranges::replace(inputs, std::string(standard_stream), std::string("/dev/stdin"));
    std::erase(inputs, "");
    return inputs;
}

// Returns the canonical path. Also follows a symbolic link to a file that does not exist yet.
fs::path resolve_links(fs::path path) {
    constexpr int max_links = 40;
    std::error_code error;
    for (int followed = 0; followed < max_links && fs::is_symlink(path, error); ++followed) {
        path = path.parent_path() / fs::read_symlink(path, error);
    }
    const fs::path resolved = fs::weakly_canonical(fs::absolute(path, error), error);
    return error ? path : resolved;
}

// Returns whether two paths name the same regular or new file. Several outputs may share a device such as /dev/null.
bool is_same_file(const std::string& a, const std::string& b) {
    std::error_code error;
    if (fs::exists(a, error) && !fs::is_regular_file(a, error)) {
        return false;
    }
    return fs::equivalent(a, b, error) || resolve_links(a) == resolve_links(b);
}

void check_standard_output(const Arguments& arguments, const std::vector<OutputFlag>& outputs) {
    const auto first = std::ranges::find_if(outputs, &OutputFlag::is_standard_output);
    if (first == outputs.end()) {
        return;
    }
    for (const OutputFlag& output : outputs) {
        if (output.is_standard_output() && output.kind == OutputFlag::Kind::folder) {
            throw InputError(output.flag + " needs a folder, and '-' is standard output; write ./- for that name");
        }
        refuse_if(
            output.is_standard_output() && output.kind == OutputFlag::Kind::live_trace,
            "--trace: a live run syncs its trace and resumes from it, so that cannot go to standard output; name a "
            "file");
        if (&output != &*first && resolve_links(output.file()) == resolve_links(first->file()) &&
            (output.is_standard_output() || output.path != "/dev/null")) {
            throw InputError(fmt::format("{} and {} both write to standard output; give one of them a file",
                                         first->flag, output.flag));
        }
    }
    if (arguments.json) {
        throw InputError(fmt::format(
            "{0} - and --json both write to standard output; give {0} a file, or leave --json out", first->flag));
    }
    refuse_if(arguments.removes, "--remove needs the copy safe in a file, and --out - is standard output");
}

void check_output(const Arguments& arguments, const OutputFlag& output, const std::vector<std::string>& in_use) {
    if (etcd::is_url(output.path)) {
        if (output.kind != OutputFlag::Kind::live_trace || arguments.command != Command::run) {
            throw InputError(output.path + ": only the trace of 'leeway run' or 'leeway serve' can be kept in etcd");
        }
        return;
    }
    if (!output.is_standard_output()) {
        require_writable(output.path);
    }
    const std::string file = output.file();
    if (std::ranges::any_of(in_use, [&](const std::string& other) { return is_same_file(file, other); })) {
        throw InputError(destination_name(output.path) +
                         ": is given twice; writing it would overwrite what this command reads or writes");
    }
    // A simulation replaces its own earlier output, so that a script can be run again.
    if (output.kind != OutputFlag::Kind::simulated_trace || output.is_standard_output() || trace::is_live_trace(file)) {
        require_no_trace_at(file);
    }
}

}  // namespace

Arguments with_standard_output_as_dash(Arguments arguments) {
    struct stat own{};
    // Several outputs may share a device such as /dev/null.
    if (::fstat(STDOUT_FILENO, &own) != 0 || (S_ISCHR(own.st_mode) && ::isatty(STDOUT_FILENO) == 0) ||
        (arguments.json && !S_ISREG(own.st_mode))) {
        return arguments;
    }
    for (const OutputFlag& output : outputs_of(arguments)) {
        struct stat named{};
        if (::stat(output.path.c_str(), &named) == 0 && named.st_dev == own.st_dev && named.st_ino == own.st_ino) {
            arguments.*output.field = standard_stream;
        }
    }
    return arguments;
}

void check_outputs(const Arguments& arguments, const Settings& settings) {
    const std::vector<OutputFlag> outputs = outputs_of(arguments);
    check_standard_output(arguments, outputs);
    std::vector<std::string> in_use = inputs_of(arguments, settings);
    for (const OutputFlag& output : outputs) {
        // A folder needs no check: commands never overwrite the files in it.
        if (output.kind != OutputFlag::Kind::folder) {
            check_output(arguments, output, in_use);
            in_use.push_back(output.file());
        }
    }
}

bool takes_standard_output(const Arguments& arguments) {
    return std::ranges::any_of(outputs_of(arguments), &OutputFlag::is_standard_output);
}

}  // namespace leeway::cli
