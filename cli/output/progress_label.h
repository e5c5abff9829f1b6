#pragma once

#include <cstddef>

namespace leeway::cli {

// A scoped label that shows on a terminal what the command is doing, once it has worked for a second.
// Labels made on other threads than the main thread are ignored. The text must be a string literal.
class ProgressLabel {
public:
    explicit ProgressLabel(const char* doing);
    ~ProgressLabel();
    ProgressLabel(const ProgressLabel&) = delete;
    ProgressLabel& operator=(const ProgressLabel&) = delete;

    // Sets the "N of M" that follows the label. Cheap enough to call for every event.
    static void set_progress(std::size_t done, std::size_t total);

private:
    const char* outer_;
};

}  // namespace leeway::cli
