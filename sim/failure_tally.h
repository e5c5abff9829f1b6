#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace leeway::sim {

// A reason for failed runs. Reasons that differ only in their numbers count as one.
struct RunFailure {
    std::string reason;  // `reason` and `run` come from the first run that failed this way.
    std::size_t run = 0;
    double rate = 0;
};

class FailureTally {
public:
    void add(std::size_t run, const std::string& reason);
    // Returns the ten most frequent reasons.
    std::vector<RunFailure> most_frequent(std::size_t runs) const;

private:
    std::map<std::string, std::pair<std::size_t, RunFailure>> counts_;
};

}  // namespace leeway::sim
