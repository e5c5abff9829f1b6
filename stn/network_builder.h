#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/stn/distribution.h"
#include "leeway/stn/network_file.h"

namespace leeway::stn {

// min <= to - from <= max
struct Constraint {
    Timepoint from;
    Timepoint to;
    std::optional<Time> min;
    std::optional<Time> max;
};

// A wait as a file states it. Its link from `from` to `to` may come later in the file.
struct StatedWait {
    Timepoint waiter;
    Timepoint from;
    Timepoint to;
    Time delay;
    std::size_t offset;
};

// Builds a NamedNetwork, for the readers of all formats. An `offset` is the source position for an InputError.
class NetworkBuilder {
public:
    // If `durations` is set, it gets the duration of each link, and a link may have a distribution.
    NetworkBuilder(const SourceText& source, std::vector<RandomDuration>* durations)
        : source_(source), durations_(durations) {}

    bool takes_distributions() const { return durations_ != nullptr; }

    Timepoint add_timepoint(std::string_view name, std::size_t offset);
    Timepoint find_or_add_timepoint(std::string_view name);
    Timepoint timepoint(std::string_view name, std::size_t offset) const;
    Time time(std::string_view decimal, std::size_t offset) const;

    void add_constraint(const Constraint& constraint);
    // The constraint's bounds, if it has any, cut the distribution off.
    void add_link(const Constraint& constraint, std::size_t offset,
                  const std::optional<Distribution>& distribution = std::nullopt);
    void add_wait(const StatedWait& wait) { waits_.push_back(wait); }
    // Adds a note for the user. A repeated note names only its first position.
    void add_note(std::string_view note, std::size_t offset);
    void apply_origin_rule(Timepoint origin);

    NamedNetwork finish() &&;

private:
    struct Note {
        std::string text;
        std::size_t offset;
        std::size_t repeats = 0;
    };

    std::size_t slot_of(std::string_view name) const;
    std::string ends(Timepoint from, Timepoint to) const;

    const SourceText& source_;
    std::vector<RandomDuration>* durations_;
    NamedNetwork named_;
    // A hash table of `named_.names`, with open addressing. Its size is a power of two, at most half used.
    std::vector<Timepoint> slots_{Timepoint()};
    std::vector<std::size_t> link_offsets_;
    std::vector<StatedWait> waits_;
    std::vector<Note> notes_;
};

}  // namespace leeway::stn
