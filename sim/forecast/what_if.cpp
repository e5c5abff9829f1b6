#include "leeway/sim/forecast/what_if.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <optional>
#include <string>

#include "leeway/dispatcher/engine/job_lines.h"
#include "leeway/model/lookup.h"
#include "leeway/support/errors.h"
#include "leeway/support/source_text.h"
#include "leeway/support/text.h"

namespace leeway::sim {
namespace {

using dispatcher::JobCommand;
using dispatcher::Phase;
using model::StepId;
using stn::Time;

class SentenceReader {
public:
    SentenceReader(WhatIf& what_if, const dispatcher::Executive& executive, Time now)
        : what_if_(what_if), run_(executive), task_(executive.task()), now_(now) {}

    // Returns false if the sentence has no known form.
    bool read(std::string_view sentence) {
        const std::string lower = lower_case(sentence);
        for (const std::string_view verb : {" takes ", " is "}) {
            if (const std::size_t at = lower.rfind(verb); at != std::string::npos) {
                subject_ = trimmed(sentence.substr(0, at));
                const std::string_view rest = trimmed(std::string_view(lower).substr(at + verb.size()));
                if (verb == " is " ? read_state(rest) : read_duration(rest)) {
                    return true;
                }
            }
        }
        return false;
    }

private:
    static std::optional<Time> length_in(std::string_view text) {
        const std::optional<Time> length = Time::parse(trimmed(text));
        return length && *length >= Time() ? length : std::nullopt;
    }

    void feed(dispatcher::Input input, Time after = {}) {
        what_if_.inputs.emplace_back(now_ + after, std::move(input));
    }

    // Of the steps that read alike, the next one is meant.
    StepId find_open_step() const {
        for (const StepId step : model::StepFinder(task_).find_all(subject_)) {
            if (const Phase phase = run_.record().steps[step].phase;
                phase != Phase::finished && phase != Phase::dropped) {
                return step;
            }
        }
        throw InputError(printable(subject_) + " is over by then");
    }

    bool read_duration(std::string_view rest) {
        const bool is_more = rest.ends_with(" more");
        const std::optional<Time> length =
            is_more || rest.ends_with(" less") ? length_in(rest.substr(0, rest.rfind(' '))) : std::nullopt;
        if (length) {
            what_if_.extra[find_open_step()] += is_more ? *length : -*length;
        }
        return length.has_value();
    }

    bool read_state(std::string_view rest) {
        constexpr std::string_view out_for = "out for ";
        const std::optional<Time> absence =
            rest.starts_with(out_for) ? length_in(rest.substr(out_for.size())) : std::nullopt;
        if (rest == "out" || absence) {
            set_present(false, Time());
        }
        if (rest == "back" || absence) {
            set_present(true, absence.value_or(Time()));
        } else if (rest == "retried") {
            feed(dispatcher::StepCommand{dispatcher::StepCommand::Kind::retry, find_open_step()});
        } else if (rest == "urgent") {
            feed(JobCommand{JobCommand::Kind::prioritize, subject_, highest_priority()});
        } else if (rest == "dropped") {
            feed(JobCommand{JobCommand::Kind::drop, subject_});
        } else if (rest == "added") {
            add_job();
        } else if (rest == "on" && lower_case(subject_) == "repair") {
            what_if_.repairs = true;
        } else if (rest != "out") {
            return read_news(rest);
        }
        return true;
    }

    // A job's agent finishes the jobs that it has begun. Any other object, such as a lift, finishes only its action.
    void set_present(bool is_present, Time after) {
        const model::ObjectId agent = task_.objects.find(lower_case(subject_));
        if (!agent.valid()) {
            throw InputError(printable(task_.objects.unknown("agent", lower_case(subject_))));
        }
        bool has_job = false;
        run_.jobs().for_each([&](const dispatcher::Job& job) { has_job |= job.status.agent == lower_case(subject_); });
        if (run_.policy().takes_jobs) {
            feed(JobCommand{is_present ? JobCommand::Kind::restore : JobCommand::Kind::withdraw, subject_}, after);
        }
        if (has_job) {
            return;
        }
        std::vector<StepId> steps = task_.steps().to_vector();
        std::erase_if(steps, [&](StepId step) { return std::ranges::count(task_.plan.arguments[step], agent) == 0; });
        feed(dispatcher::Coverage{std::move(steps), is_present}, after);
    }

    // Returns a priority above that of every other job in hand.
    std::int64_t highest_priority() const {
        std::int64_t priority = std::numeric_limits<std::int64_t>::min();
        run_.jobs().for_each([&](const dispatcher::Job& job) {
            const bool must_pass =
                job.status.name != subject_ && job.status.priority < std::numeric_limits<std::int64_t>::max();
            priority = std::max(priority, job.status.priority + (must_pass ? 1 : 0));
        });
        return priority;
    }

    void add_job() {
        const SourceText file = SourceText::read(subject_);
        try {
            feed(dispatcher::read_job(dispatcher::MessageReader(file.text())));
        } catch (const dispatcher::BadLine& fault) {
            throw InputError(printable(fmt::format("{}: {}", subject_, fault.what())));
        }
    }

    bool read_news(std::string_view rest) {
        const bool is_fact = rest == "true" || rest == "false";
        const std::optional<double> value = is_fact ? std::optional(rest == "true" ? 1.0 : 0.0) : parse_number(rest);
        if (value) {
            const model::Variable variable = model::find_observed(task_, subject_, is_fact, *value);
            feed(dispatcher::StateUpdate{variable, *value, variable.valid() ? "" : model::canonical(subject_)});
        }
        return value.has_value();
    }

    WhatIf& what_if_;
    const dispatcher::Executive& run_;
    const model::Task& task_;
    Time now_;
    std::string subject_;
};

}  // namespace

void WhatIf::add(std::string_view sentence, const dispatcher::Executive& executive, Time now) {
    if (!SentenceReader(*this, executive, now).read(sentence)) {
        throw InputError(fmt::format(
            "expected a sentence such as 'truck2 is out for 30', '(drive t a b) takes 10 more' or 'order7 is urgent', "
            "not '{}'; 'leeway forecast --help' lists the forms",
            printable(sentence)));
    }
}

}  // namespace leeway::sim
