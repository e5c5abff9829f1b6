#pragma once

#include <span>
#include <string>
#include <string_view>

namespace leeway::test {

// A parser to fuzz, with the code that uses its result. Its seed inputs are in seeds/NAME/.
struct FuzzTarget {
    std::string_view name;
    void (*read)(const std::string& bytes);

    // Returns false if the input was properly rejected. Any other exception shows a bug, and propagates.
    bool accepts(const std::string& bytes) const;
};

std::span<const FuzzTarget> fuzz_targets();

}  // namespace leeway::test
