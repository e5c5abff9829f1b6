#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/monitor/model_names.h"
#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/dispatcher/trace/record.h"

namespace leeway::trace {

// What a run needs of its trace, beyond the executive's state, in order to go on. It follows from the records alone, so
// it is the same whether they are being written or read. A snapshot holds it in place of them.
struct Summary {
    struct Controller {
        std::size_t rank = 0;  // Rises in the order in which the controllers first joined.
        Joined joined;         // Its last arrival, without `address` and `running`.
        bool has_had_dispatch = false;
    };
    struct Attempt {
        Delivery delivery;
        std::optional<Time> latest_end;
        bool is_unknown = false;
    };

    // Throws InputError if the record names a controller that has not joined.
    void require_joined(const Record& record) const;
    // `outputs` are the executive's own for the record. They may have cancels that another version did not record.
    void add(const Record& record, std::span<const dispatcher::Output> outputs);
    // Returns the dispatch that began an attempt.
    dispatcher::Dispatch dispatch(const dispatcher::RunRecord& run, AttemptId id) const;
    void transfer(dispatcher::Archive& archive);

    std::size_t record_count = 0;
    Time last_time;
    std::size_t openings = 0;
    std::size_t joinings = 0;
    WireId last_id = 0;  // Its attempt may have been retired.
    std::optional<Opened> last_opening;
    std::optional<std::pair<Time, ClockReading>> last_mark;
    bool is_closed = false;      // Whether the last record is a Closed.
    bool is_of_program = false;  // Whether the run has listened for controllers, as the library's runs do not.
    bool is_paused_for_batch = false;

    std::map<std::string, Controller> controllers;  // By name.
    std::vector<Attempt> attempts;                  // In the order of their ids.
    std::map<AttemptId, std::string> cancel_reasons;
};

// Returns whether a driver's pause around a batch is in force after this input. An operator's pause or resume takes its
// place.
inline bool is_paused_for_batch_after(const dispatcher::Input& input, bool is_automatic, bool before) {
    using Kind = dispatcher::RunCommand::Kind;
    const auto* command = std::get_if<dispatcher::RunCommand>(&input);
    return command == nullptr || command->kind == Kind::abort ? before : is_automatic && command->kind == Kind::pause;
}

}  // namespace leeway::trace
