#include "leeway/layout/transport.h"

#include <fmt/core.h>

#include "leeway/layout/layout.h"
#include "leeway/support/text.h"

namespace leeway::layout {
namespace {

// Writes each byte that is not to be kept as `_` and two hexadecimal digits.
std::string escaped(std::string_view text, bool (*keeps)(char)) {
    std::string result;
    for (const char sign : text) {
        result += keeps(sign) ? std::string(1, sign) : fmt::format("_{:02x}", static_cast<unsigned char>(sign));
    }
    return result;
}

}  // namespace

// Ids in other scripts would otherwise all become rows of `_`.
std::string station_name(std::string_view id) {
    return pddl_name("station-" + escaped(id, [](char sign) { return static_cast<unsigned char>(sign) < 0x80; }));
}

TransportTexts write_transport(std::string_view job, std::string_view from, std::string_view to) {
    const std::string load = "load-of-" + escaped(job, [](char sign) {
                                 return (sign >= 'a' && sign <= 'z') || is_digit(sign) || sign == '-';
                             });
    return {load + " - load",
            fmt::format("(waits {0} {1}) (bound-for {0} {2})", load, station_name(from), station_name(to)),
            fmt::format("(delivered {})", load)};
}

}  // namespace leeway::layout
