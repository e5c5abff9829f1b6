#pragma once

// An Archive as text: a line with a checksum for each section, whose values are one flat JSON list. docs/traces.md has
// the format.

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "leeway/dispatcher/monitor/archive.h"

namespace leeway::trace {

class SnapshotEncoder final : public dispatcher::Archive {
public:
    // `header` is the JSON object of the first line.
    SnapshotEncoder(std::string_view header, std::span<const model::StepId> first_steps);

    void section(std::string_view name) override;
    void integer(std::int64_t& value) override;
    void real(double& value) override;
    void text(std::string& value) override;
    // Returns all lines.
    std::string finish() &&;

private:
    void seal_section();

    std::string lines_;
    std::string section_;  // The section so far, with a comma after each value.
    std::uint32_t checksum_ = 0;
};

class SnapshotDecoder final : public dispatcher::Archive {
public:
    // Checks every checksum before anything is read. `lines` must outlive the decoder.
    SnapshotDecoder(std::string_view lines, std::int64_t format, std::span<const model::StepId> first_steps);

    void section(std::string_view name) override;
    void integer(std::int64_t& value) override;
    void real(double& value) override;
    void text(std::string& value) override;
    // Throws InputError unless everything has been read.
    void finish();

private:
    template <class Number>
    void take_number(Number& value);
    void skip_value(std::size_t length);

    std::string_view lines_;   // The lines after the present section.
    std::string_view values_;  // What is left of the present section.
};

}  // namespace leeway::trace
