#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/wire/protocol_constants.h"

namespace leeway::dispatcher {

// Writes as many of the first entries as a status may list, since the whole status has to fit in one line.
template <class Entry, class Write>
std::vector<MessageWriter> list_for_status(const std::vector<Entry>& entries, std::size_t max_bytes, Write write) {
    std::vector<MessageWriter> items;
    std::size_t bytes = 0;
    for (const Entry& entry : entries) {
        MessageWriter item = write(entry);
        bytes += item.line().size();
        if (bytes > max_bytes || items.size() == max_listed_in_status) {
            break;
        }
        items.push_back(std::move(item));
    }
    return items;
}

}  // namespace leeway::dispatcher
