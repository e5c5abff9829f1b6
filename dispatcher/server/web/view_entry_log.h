#pragma once

#include <cstddef>
#include <deque>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/json/message_writer.h"

namespace leeway::web {

// The entries that a page is drawn from, as JSON, in the order of their times. It only grows, so a page asks only
// for those that it lacks.
class ViewEntryLog {
public:
    // Of each type that no plan's size bounds. An entry says when one is passed.
    static constexpr std::size_t max_optional_entries = 200'000;
    // Beyond it, the oldest orders are emptied.
    static constexpr std::size_t max_order_bytes = std::size_t{16} << 20U;

    void advance_to(stn::Time time) { time_ = std::max(time_, time); }
    stn::Time time() const { return time_; }

    dispatcher::MessageWriter begin(std::string_view type) const;
    void add(const dispatcher::MessageWriter& entry) { entries_.push_back(entry.line()); }
    // `kind` names them in the plural.
    void add_optional(const std::string& kind, const dispatcher::MessageWriter& entry);
    void add_order(std::string_view order);

    std::size_t size() const { return entries_.size(); }
    std::string write_from(std::size_t first) const;

private:
    stn::Time time_;
    std::vector<std::string> entries_;
    std::map<std::string, std::size_t> optional_counts_;
    std::deque<std::pair<std::size_t, stn::Time>> orders_;
    std::size_t order_bytes_ = 0;
};

}  // namespace leeway::web
