#include "leeway/support/left_out.h"

#include <fmt/core.h>

#include "leeway/support/errors.h"

namespace leeway {

void refuse_without(std::string_view feature, const LeftOut& part) {
    throw EnvironmentError(
        fmt::format("{} needs {}, and this Leeway was built without it; install {}, and build with -D{}=ON", feature,
                    part.library, part.package, part.option));
}

}  // namespace leeway
