#pragma once

#include <span>
#include <string>
#include <string_view>

namespace leeway::test {

// A reader, with what follows it. Its seeds are in the folder of its name under seeds/.
struct FuzzTarget {
    std::string_view name;
    void (*read)(const std::string& bytes);

    // False if the input was refused as it should be. Any other exception is a finding, and gets out.
    bool accepts(const std::string& bytes) const;
};

std::span<const FuzzTarget> fuzz_targets();

}  // namespace leeway::test
