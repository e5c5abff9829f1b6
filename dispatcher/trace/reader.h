#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "leeway/dispatcher/trace/lines.h"
#include "leeway/dispatcher/trace/vocabulary.h"
#include "leeway/support/errors.h"

namespace leeway::trace {

// Reads a trace of any length, one record at a time, and never writes. All methods throw InputError with the position.
// The storage must outlive the reader.
class Reader {
public:
    explicit Reader(Storage& storage);

    const Header& header() const { return header_; }
    // Sets the task that the header's files define. Call it once, before `next`. The task must outlive the reader.
    void bind(const model::Task& task);
    // Call this after each record that the executive has taken. See `Vocabulary::follow`.
    void follow(const model::Task& task) { vocabulary_.value().follow(task); }

    // Returns the next record; nullopt at the end, or at a torn last record.
    std::optional<Record> next();
    // Goes on after the line with this number and this end. `vocabulary` must have the names up to there.
    void skip_to(const Tail& tail, std::size_t line_number, Vocabulary vocabulary);

    void set_vocabulary(Vocabulary vocabulary) { vocabulary_ = std::move(vocabulary); }

    // `text`, `line_number` and `fail` refer to the last record read.
    std::string_view text() const { return text_; }
    std::size_t line_number() const { return lines_.line_number(); }
    [[noreturn]] void fail(std::string_view message) const;
    // Calls `action`, and adds the last record's position to its InputError.
    template <class Action>
    void with_position(const Action& action) const {
        try {
            action();
        } catch (const InputError& error) {
            fail(error.what());
        }
    }

    const Tail& tail() const { return lines_.tail(); }
    // Returns a message about a torn last record, once the end is reached; empty if nothing was torn.
    std::string notice() const;
    const Vocabulary& vocabulary() const { return vocabulary_.value(); }

private:
    template <class Read>
    auto read_line(const Read& read);

    LineReader lines_;
    std::string_view text_;
    Header header_;
    std::vector<std::string> step_names_;
    std::optional<Vocabulary> vocabulary_;
};

}  // namespace leeway::trace
