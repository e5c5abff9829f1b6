#include "leeway/sim/job_stream.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <sstream>

#include "leeway/dispatcher/engine/job_lines.h"
#include "leeway/support/errors.h"
#include "leeway/support/source_text.h"
#include "leeway/support/text.h"

namespace leeway::sim {
namespace {

using dispatcher::JobCommand;

class JobFile {
public:
    explicit JobFile(const std::string& path) : name_(path == "-" ? "standard input" : path) {
        if (path == "-") {
            return;
        }
        // A file that begins otherwise may be UTF-16, or unreadable. `SourceText` decodes it, or says what is wrong.
        auto file = std::make_unique<std::ifstream>(path, std::ios::binary);
        std::array<char, 2> start{};
        const bool is_regular = std::filesystem::is_regular_file(path);
        if (is_regular ? file->read(start.data(), start.size()) && start[0] != '\0' && start[1] != '\0' &&
                             start[0] != '\xFF' && start[0] != '\xFE' && file->seekg(0)
                       : std::filesystem::is_fifo(path)) {
            file_ = std::move(file);
        } else {
            file_ = std::make_unique<std::istringstream>(SourceText::read(path).text());
        }
    }

    std::optional<JobStream::Message> next() {
        while (const std::optional<std::string> line = next_line()) {
            try {
                if (!dispatcher::is_blank(*line)) {
                    return read_message(dispatcher::MessageReader(*line));
                }
            } catch (const dispatcher::BadLine& fault) {
                throw InputError(printable(fmt::format("{}:{}: {}", name_, line_number_, fault.what())));
            }
        }
        return std::nullopt;
    }

private:
    // A line ends with LF, CRLF or CR.
    std::optional<std::string> next_line() {
        if (cursor_ >= buffer_.size()) {
            if (!std::getline(file_ ? *file_ : std::cin, buffer_)) {
                return std::nullopt;
            }
            cursor_ = 0;
        }
        const std::size_t end = std::min(buffer_.find('\r', cursor_), buffer_.size());
        const std::size_t begin = std::exchange(cursor_, end + 1);
        ++line_number_;
        return buffer_.substr(begin, end - begin);
    }

    JobStream::Message read_message(const dispatcher::MessageReader& message) {
        const Time time = message.time("time");
        if (time < last_time_) {
            throw dispatcher::BadLine(fmt::format("the time {} is before {}; the lines must be in the order of time",
                                                  time.text(), last_time_.text()));
        }
        last_time_ = time;
        const std::string type = lower_case(message.text("type"));
        const auto* command = std::ranges::find(dispatcher::job_command_names, type);
        if (command != dispatcher::job_command_names.end()) {
            const auto kind = static_cast<JobCommand::Kind>(command - dispatcher::job_command_names.begin());
            return {time, dispatcher::read_job_command(message, kind)};
        }
        if (type != "add" && type != "jobs") {
            throw dispatcher::BadLine(
                fmt::format("unknown type '{}'; expected add, drop, prioritize, withdraw, restore, jobs or close",
                            excerpt(type, 60)));
        }
        return {time, type == "add" ? dispatcher::Input(dispatcher::read_job(message)) : dispatcher::Tick{}};
    }

    std::string name_;
    std::unique_ptr<std::istream> file_;  // Null for standard input.
    std::string buffer_;
    std::size_t cursor_ = 0;
    std::size_t line_number_ = 0;
    Time last_time_;
};

}  // namespace

JobStream::JobStream(Environment& robots, Source source, Ending ending)
    : robots_(&robots), source_(std::move(source)), owes_close_(ending == Ending::closes) {
    read_next(Time());
}

void JobStream::read_next(Time last) {
    next_ = source_();
    if (!next_ && owes_close_) {
        next_ = {last, JobCommand{JobCommand::Kind::close}};
    }
    const auto* command = next_ ? std::get_if<JobCommand>(&next_->second) : nullptr;
    owes_close_ = owes_close_ && (command == nullptr || command->kind != JobCommand::Kind::close);
}

Time JobStream::next_time() const {
    return std::min(robots_->next_time(), next_ ? next_->first : Time::max());
}

std::optional<dispatcher::Input> JobStream::advance() {
    if (!next_ || robots_->next_time() <= next_->first) {
        return robots_->advance();
    }
    Message message = std::move(*next_);
    read_next(message.first);
    return std::move(message.second);
}

JobStream::Source read_job_file(const std::string& path) {
    return [file = std::make_shared<JobFile>(path)] { return file->next(); };
}

}  // namespace leeway::sim
