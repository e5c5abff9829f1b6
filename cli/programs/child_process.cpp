#include "leeway/cli/programs/child_process.h"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <optional>
#include <system_error>

#include "leeway/support/descriptor.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

using Ending = ChildResult::Ending;

constexpr std::size_t tail_bytes = 2000;
constexpr std::size_t block_bytes = std::size_t{1} << 16;

struct Pipe {
    Pipe() {
        std::array<int, 2> ends{};
        if (::pipe2(ends.data(), O_CLOEXEC) != 0) {
            throw EnvironmentError("cannot make a pipe: " + std::generic_category().message(errno));
        }
        reader.reset(ends[0]);
        writer.reset(ends[1]);
        ::fcntl(ends[0], F_SETFL, O_NONBLOCK);
    }

    // Reads the available bytes without blocking. Closes the reader at the end of the stream.
    std::string take() {
        std::string block(block_bytes, '\0');
        const ssize_t count = ::read(reader.number(), block.data(), block.size());
        if (count == 0) {
            reader.reset();
        }
        block.resize(static_cast<std::size_t>(std::max<ssize_t>(count, 0)));
        return block;
    }

    Descriptor reader;
    Descriptor writer;
};

volatile std::sig_atomic_t wake_descriptor = -1;
volatile std::sig_atomic_t interruption = 0;

void on_signal(int number) {
    const int saved = errno;
    if (number != SIGCHLD) {
        interruption = number;
    }
    [[maybe_unused]] const ssize_t written = ::write(wake_descriptor, "!", 1);
    errno = saved;
}

// Scoped signal handlers: signals wake `poll` through a pipe, and do not end the program.
class SignalWatch {
public:
    SignalWatch() {
        ::fcntl(pipe.writer.number(), F_SETFL, O_NONBLOCK);
        wake_descriptor = pipe.writer.number();
        interruption = 0;
        struct sigaction action{};
        action.sa_handler = on_signal;
        for (std::size_t at = 0; at < watched.size(); ++at) {
            ::sigaction(watched[at], nullptr, &previous_[at]);
            if (watched[at] == SIGCHLD || previous_[at].sa_handler != SIG_IGN) {  // Respects nohup.
                ::sigaction(watched[at], &action, nullptr);
            }
        }
    }
    SignalWatch(const SignalWatch&) = delete;
    SignalWatch& operator=(const SignalWatch&) = delete;
    ~SignalWatch() {
        for (std::size_t at = 0; at < watched.size(); ++at) {
            ::sigaction(watched[at], &previous_[at], nullptr);
        }
    }

    Pipe pipe;

private:
    static constexpr std::array watched{SIGCHLD, SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    std::array<struct sigaction, watched.size()> previous_{};
};

// A child's process group. The destructor reaps the leader only after the kill, so the group's id cannot be reused.
class ProcessGroup {
public:
    ProcessGroup(std::vector<std::string>& words, std::vector<std::string> variables, int output, int errors) {
        std::vector<char*> argv(words.size() + 1);
        std::ranges::transform(words, argv.begin(), [](std::string& word) { return word.data(); });
        std::vector<char*> environment(variables.size());
        std::ranges::transform(variables, environment.begin(), [](std::string& variable) { return variable.data(); });
        for (char** inherited = environ; *inherited != nullptr; ++inherited) {
            environment.push_back(*inherited);
        }
        environment.push_back(nullptr);
        posix_spawn_file_actions_t files;
        ::posix_spawn_file_actions_init(&files);
        ::posix_spawn_file_actions_adddup2(&files, output, STDOUT_FILENO);
        ::posix_spawn_file_actions_adddup2(&files, errors, STDERR_FILENO);
        ::posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
        // The child must not inherit a live run's sockets, its trace file, or its ignored SIGPIPE.
        ::posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
        sigset_t ignored;
        ::sigemptyset(&ignored);
        ::sigaddset(&ignored, SIGPIPE);
        posix_spawnattr_t attributes;
        ::posix_spawnattr_init(&attributes);
        ::posix_spawnattr_setsigdefault(&attributes, &ignored);
        ::posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF);
        const int error = ::posix_spawnp(&leader_, argv[0], &files, &attributes, argv.data(), environment.data());
        ::posix_spawnattr_destroy(&attributes);
        ::posix_spawn_file_actions_destroy(&files);
        if (error != 0) {
            const std::string message =
                "cannot run '" + printable(words[0]) + "': " + std::generic_category().message(error);
            if (error == EAGAIN || error == ENOMEM) {
                throw EnvironmentError(message);
            }
            throw InputError(message);
        }
    }
    ProcessGroup(const ProcessGroup&) = delete;
    ProcessGroup& operator=(const ProcessGroup&) = delete;
    ~ProcessGroup() {
        ::kill(-leader_, SIGKILL);
        ::kill(leader_, SIGKILL);  // The leader may have left its group.
        while (::waitpid(leader_, nullptr, 0) < 0 && errno == EINTR) {
        }
    }

    void ask_to_stop() const { ::kill(-leader_, SIGTERM); }

    std::optional<siginfo_t> end_of_leader() const {
        siginfo_t info{};
        ::waitid(P_PID, static_cast<id_t>(leader_), &info, WEXITED | WNOHANG | WNOWAIT);
        return info.si_pid == 0 ? std::nullopt : std::optional(info);
    }

private:
    pid_t leader_ = 0;
};

class Supervisor {
public:
    Supervisor(ChildLimits limits, std::stop_token stop) : limits_(std::move(limits)), stop_(std::move(stop)) {
        if (!stop_.stop_possible()) {
            signals_.emplace();
        }
    }

    ChildResult run(std::vector<std::string>& words) && {
        {
            const ProcessGroup group(words, limits_.environment, output_.writer.number(), errors_.writer.number());
            output_.writer.reset();
            errors_.writer.reset();
            wait_for(group);
        }
        // Drain the pipes (at most 1 MiB each), with a limit: a process that has left the group may go on writing.
        for (int block = 0; block < 32 && collect(); ++block) {
        }
        if (is_interrupted()) {
            result_.ending = Ending::interrupted;
            result_.number = interruption;
        } else if (is_flooded_) {
            result_.ending = Ending::flooded;
        }
        return std::move(result_);
    }

private:
    bool is_interrupted() const { return signals_ && interruption != 0; }

    void wait_for(const ProcessGroup& group) {
        const auto start = std::chrono::steady_clock::now();
        while (!is_interrupted() && !is_flooded_) {
            if (const std::optional<siginfo_t> end = group.end_of_leader()) {
                result_.ending = end->si_code == CLD_EXITED ? Ending::exited : Ending::crashed;
                result_.number = end->si_status;
                return;
            }
            const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
            if (stop_.stop_requested() && !std::exchange(result_.was_asked_to_stop, true)) {
                limits_.seconds = std::min(limits_.seconds, seconds + limits_.grace_seconds);
                group.ask_to_stop();
            }
            const double seconds_left = limits_.seconds - seconds;
            if (seconds_left <= 0) {
                result_.ending = Ending::timed_out;
                return;
            }
            std::array<pollfd, 3> sources{{{output_.reader.number(), POLLIN, 0},
                                           {errors_.reader.number(), POLLIN, 0},
                                           {signals_ ? signals_->pipe.reader.number() : -1, POLLIN, 0}}};
            ::poll(sources.data(), sources.size(),
                   static_cast<int>(std::min(seconds_left, signals_ ? 1.0 : 0.01) * 1000) + 1);
            if (signals_) {
                signals_->pipe.take();
            }
            collect();
        }
    }

    // Reads from both pipes, and returns whether there was any output.
    bool collect() {
        const std::string output = output_.take();
        const std::string errors = errors_.take();
        if (limits_.output_bytes > 0) {
            const std::size_t room = limits_.output_bytes - result_.output.size();
            result_.output.append(output, 0, room);
            is_flooded_ = is_flooded_ || output.size() > room;
        }
        if (limits_.echoes) {
            std::fwrite((output + errors).data(), 1, output.size() + errors.size(), stderr);
        }
        result_.tail += output + errors;
        result_.tail.erase(0, result_.tail.size() - std::min(result_.tail.size(), tail_bytes));
        return !output.empty() || !errors.empty();
    }

    ChildLimits limits_;
    std::stop_token stop_;
    std::optional<SignalWatch> signals_;
    Pipe output_;
    Pipe errors_;
    ChildResult result_;
    bool is_flooded_ = false;
};

}  // namespace

ChildResult run_child(std::vector<std::string> words, const ChildLimits& limits, const std::stop_token& stop) {
    return Supervisor(limits, stop).run(words);
}

}  // namespace leeway::cli
