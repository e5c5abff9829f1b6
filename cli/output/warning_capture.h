#pragma once

#include <string>
#include <vector>

namespace leeway::cli {

// A scoped capture that also appends the warnings that this thread logs to a list.
class WarningCapture {
public:
    // Installs the log sink. Call it once before the first capture, while the program has only one thread.
    static void install();

    explicit WarningCapture(std::vector<std::string>& warnings);
    ~WarningCapture();
    WarningCapture(const WarningCapture&) = delete;
    WarningCapture& operator=(const WarningCapture&) = delete;

private:
    std::vector<std::string>* previous_;
};

}  // namespace leeway::cli
