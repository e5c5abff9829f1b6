#include "leeway/support/random_name.h"

#include <fmt/core.h>

#include <random>

namespace leeway {

std::string random_name() {
    std::random_device random;
    return fmt::format("{:08x}{:08x}", random(), random());
}

}  // namespace leeway
