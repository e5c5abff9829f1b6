#pragma once

#include <sys/wait.h>

#include <cstdlib>
#include <filesystem>
#include <string>

#include "catch.h"
#include "leeway/support/files.h"
#include "leeway/support/folders.h"
#include "leeway/support/json_document.h"

namespace leeway::test {

// Shell functions for live runs. `start COMMAND...` returns once it listens, and sets $pid. `ctl` talks to that run.
inline constexpr const char* live_tools =
    "start() { rm -f log; mkfifo log; '" LEEWAY_PROGRAM
    "' \"$@\" --listen unix:s --json 2>log >result & pid=$!; exec 3<log;"
    " while read -r line <&3; do echo \"$line\" >&2; case $line in *listening*) break;; esac; done;"
    " cat <&3 >&2 & }; ctl() { leeway ctl --connect unix:s \"$@\"; }; sed -i '/(at 120/d' problem.pddl; ";

struct Answer {
    int code = 0;
    std::string out;
    std::string error;

    // Returns a field of the JSON output, as text.
    std::string field(const std::string& pointer) const {
        const SourceText source("output", out);
        const JsonDocument document(source);
        const JsonValue value = document.find(pointer).value();
        if (value.type() == JsonType::boolean) {
            return value.as_bool() ? "true" : "false";
        }
        return std::string(value.type() == JsonType::string ? value.as_string() : value.as_decimal());
    }
};

// A scratch folder with a copy of the example fleet.
class Desk {
public:
    Desk() { std::filesystem::copy(LEEWAY_CONFIGS "/fleet", folder_.path()); }

    std::string path(const std::string& name) const { return folder_ / name; }
    void write(const std::string& name, const std::string& text) const { write_file(folder_ / name, text); }
    std::string read(const std::string& name) const { return read_file(folder_ / name); }

    // Runs a shell command in the folder. `leeway` is the program, and $FILES is the fleet's domain, problem and plan.
    Answer shell(const std::string& command) const {
        const std::string script = "cd '" + folder_.path() + "'; leeway() { '" LEEWAY_PROGRAM "' \"$@\"; }; " +
                                   "FILES='domain.pddl problem.pddl plan.txt'; { " + command + "; } >stdout 2>stderr";
        const int status = std::system(script.c_str());  // NOLINT(bugprone-command-processor): a shell is the point.
        return {WEXITSTATUS(status), read("stdout"), read("stderr")};
    }

    // Checks that the command gives one error message, nothing on standard output, and the exit code.
    void expect_error(const std::string& command, int code, const std::string& message) const {
        const Answer answer = shell(command);
        INFO(command);
        CHECK(answer.code == code);
        CHECK(answer.out.empty());
        CHECK_THAT(answer.error, has_text(message));
        CHECK(answer.error.find("error: ") == answer.error.rfind("error: "));
    }

private:
    TemporaryFolder folder_;
};

}  // namespace leeway::test
