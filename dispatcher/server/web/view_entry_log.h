#pragma once

#include <cstddef>
#include <deque>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/json/message_writer.h"

namespace leeway::web {

// The JSON entries that a page is drawn from, in time order. The log only grows, so a page asks only for new entries.
class ViewEntryLog {
public:
    // The limit for each kind of entry whose count the plan's size does not bound. A "limit" entry marks the overflow.
    static constexpr std::size_t max_optional_entries = 200'000;
    // The size limit for all "order" entries. Beyond it, the oldest are emptied.
    static constexpr std::size_t max_order_bytes = std::size_t{16} << 20U;

    void advance_to(stn::Time time) { time_ = std::max(time_, time); }
    stn::Time time() const { return time_; }

    dispatcher::MessageWriter begin(std::string_view type) const;
    void add(const dispatcher::MessageWriter& entry) { entries_.push_back(entry.line()); }
    // Adds an entry unless its kind has reached the limit. `kind` is a plural noun, for the message.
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
