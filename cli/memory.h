#pragma once

namespace leeway::cli {

// Makes malloc keep freed memory, and use huge pages where the system allows. Meant for commands that build large
// arrays and then exit: with 4 KiB pages, page faults are a fifth of the time to compile 10,000 actions.
void tune_allocator_for_speed();

}  // namespace leeway::cli
