#include "leeway/dispatcher/server/web/view_entry_log.h"

namespace leeway::web {

using dispatcher::MessageWriter;

MessageWriter ViewEntryLog::begin(std::string_view type) const {
    return MessageWriter(type).json("time", time_.text(0));
}

void ViewEntryLog::add_optional(const std::string& kind, const MessageWriter& entry) {
    const std::size_t earlier = optional_counts_[kind]++;
    if (earlier < max_optional_entries) {
        add(entry);
    } else if (earlier == max_optional_entries) {
        add(begin("limit").text("text", "Further " + kind + " are left out: this page has reached its limit."));
    }
}

void ViewEntryLog::add_order(std::string_view order) {
    orders_.emplace_back(size(), time_);
    add(begin("order").json("order", order));
    order_bytes_ += entries_.back().size();
    for (; order_bytes_ > max_order_bytes && orders_.size() > 1; orders_.pop_front()) {
        const auto [place, time] = orders_.front();
        order_bytes_ -= entries_[place].size();
        std::string emptied = MessageWriter("order").time("time", time).json("order", "null").line();
        entries_[place].swap(emptied);  // An assignment could keep the memory.
    }
}

std::string ViewEntryLog::write_from(std::size_t first) const {
    dispatcher::JsonList list;
    for (std::size_t at = first; at < entries_.size(); ++at) {
        list.json(entries_[at]);
    }
    return list.line();
}

}  // namespace leeway::web
