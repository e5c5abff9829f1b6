#pragma once

#include <cstddef>

namespace leeway::cli {

// While it lives, and once the command has worked for a second, a terminal shows what is being done.
// Only the main thread's count. The text must be a literal.
class ProgressLabel {
public:
    explicit ProgressLabel(const char* doing);
    ~ProgressLabel();
    ProgressLabel(const ProgressLabel&) = delete;
    ProgressLabel& operator=(const ProgressLabel&) = delete;

    // Cheap enough to call for every event.
    static void set_progress(std::size_t done, std::size_t total);

private:
    const char* outer_;
};

}  // namespace leeway::cli
