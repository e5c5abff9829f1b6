#pragma once

namespace leeway::cli {

// For a command that builds large arrays and then ends. A page fault for each 4 KiB is a fifth of what it costs to
// compile 10,000 actions; so freed memory is kept, and the heap is in huge pages where the system grants them.
void prefer_speed_to_thrift();

}  // namespace leeway::cli
