#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/trace/lines.h"
#include "leeway/dispatcher/trace/vocabulary.h"

namespace leeway::trace {

// Reads a trace of any length, a record at a time, and never writes. Everything here throws InputError with the
// position. The storage must outlive it.
class Reader {
public:
    explicit Reader(Storage& storage);

    const Header& header() const { return header_; }
    // Once, before the first record: the task that the header's files give. It must outlive the reader.
    void bind(const pddl::Task& task);
    // After each record that the executive has taken. See `Vocabulary::follow`.
    void follow(const pddl::Task& task) { vocabulary_.value().follow(task); }

    // Nothing at the end, or at a torn last record.
    std::optional<Record> next();

    // These three are of the last record.
    std::string_view text() const { return text_; }
    std::size_t line_number() const { return lines_.line_number(); }
    [[noreturn]] void fail(std::string_view message) const;

    const Tail& tail() const { return lines_.tail(); }
    // For the user, once the end is reached; empty if nothing was torn.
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
