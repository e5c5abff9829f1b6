#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/trace/history.h"
#include "leeway/dispatcher/trace/reader.h"

namespace leeway::trace {

// The first input on which this version decides differently from the trace. Differences in wording are ignored.
struct Difference {
    std::size_t line = 0;
    Time time;
    std::string input;
    std::vector<std::string> recorded;
    std::vector<std::string> replayed;
    Author author;  // The version of Leeway that wrote the record.
};

// Runs a trace's inputs through its own executive. The task, plan and storage must outlive it. Throws as a Reader does.
class Player {
public:
    enum class Mode : std::uint8_t {
        decide,  // The executive decides anew, until the first difference.
        follow,  // The recorded decisions hold.
    };

    // With `snapshot_until`, begins at the latest usable snapshot up to that time, if there is one.
    Player(const model::Task& task, const dispatcher::DispatchPlan& plan, Storage& storage, Mode mode,
           std::optional<Time> snapshot_until = std::nullopt);

    // Returns the next record to play; null at the end of the trace, and after a difference.
    const Record* peek();
    void play_next();
    // Plays all records up to and including `time`.
    void play_until(Time time);

    const dispatcher::Executive& executive() const { return *executive_; }
    // Returns the executive's state, as `write_executive` gives it.
    std::string write_state();
    const History& history() const { return history_; }
    const Reader& reader() const { return reader_; }
    const std::optional<Difference>& difference() const { return difference_; }

    // Returns how many records a snapshot has taken the place of.
    std::size_t skipped_records() const { return skipped_records_; }
    // Returns a message for each snapshot that was passed over.
    const std::vector<std::string>& snapshot_notices() const { return snapshot_notices_; }

private:
    Mode mode_;
    Reader reader_;
    std::unique_ptr<dispatcher::Executive> executive_;
    History history_;
    Author author_;
    std::optional<Record> next_;
    std::optional<Difference> difference_;
    std::vector<dispatcher::Output> outputs_;
    std::size_t skipped_records_ = 0;
    std::vector<std::string> snapshot_notices_;
};

// Passes the reader's last record to the executive, for a replay or for a restart. Overwrites `outputs`.
void play_record(Reader& reader, const Record& record, Player::Mode mode, dispatcher::Executive& executive,
                 std::vector<dispatcher::Output>& outputs);

struct Replay {
    std::unique_ptr<Player> player;  // In the state that the trace records, whether or not there is a difference.
    std::optional<Difference> difference;
};

enum class ReplayStart : std::uint8_t { first_record, latest_snapshot };

Replay replay(const model::Task& task, const dispatcher::DispatchPlan& plan, Storage& storage, Time until = Time::max(),
              ReplayStart start = ReplayStart::first_record);

}  // namespace leeway::trace
