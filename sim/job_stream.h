#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "leeway/sim/environment.h"

namespace leeway::sim {

// Adds an operator's messages, such as the jobs of an open run, to another environment.
class JobStream final : public Environment {
public:
    using Message = std::pair<Time, dispatcher::Input>;
    // Gives the messages in the order of their times, and then nothing.
    using Source = std::function<std::optional<Message>()>;

    // Whether the run is closed after the last message, unless one of them has done that.
    enum class Ending : std::uint8_t { closes, stays_open };

    // `robots` must outlive the stream.
    JobStream(Environment& robots, Source source, Ending ending = Ending::closes);

    std::optional<dispatcher::Input> take_order(const model::Task& task, const Order& order) override {
        return robots_->take_order(task, order);
    }
    std::optional<dispatcher::Input> take_cancel(Time now, AttemptId id) override {
        return robots_->take_cancel(now, id);
    }
    void take_job_output(const dispatcher::Output& output) override { robots_->take_job_output(output); }
    void follow_retirement(const dispatcher::Selection& kept) override { robots_->follow_retirement(kept); }
    Time next_time() const override;
    std::optional<dispatcher::Input> advance() override;
    bool has_news_ahead() const override { return next_ || robots_->has_news_ahead(); }
    bool has_physics() const override { return robots_->has_physics(); }
    std::optional<std::string> refusal() const override { return robots_->refusal(); }
    std::optional<std::string> find_unmet_goal() const override { return robots_->find_unmet_goal(); }

private:
    void read_next(Time last);

    Environment* robots_;
    Source source_;
    std::optional<Message> next_;
    bool owes_close_;
};

// Returns the messages of a file with one JSON object a line, each with its `time`, which is read as they are asked
// for. `-` is standard input. This function and the source throw InputError, with the line.
JobStream::Source read_job_file(const std::string& path);

}  // namespace leeway::sim
