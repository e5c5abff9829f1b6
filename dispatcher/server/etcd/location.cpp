#include "leeway/dispatcher/server/etcd/location.h"

#include <fmt/core.h>

#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::etcd {
namespace {

constexpr std::string_view scheme = "etcd://";
constexpr std::size_t max_name_bytes = 200;

bool is_made_of(std::string_view text, std::string_view characters) {
    return !text.empty() && text.find_first_not_of(characters) == std::string_view::npos;
}

bool is_name(std::string_view name) {
    const std::size_t slash = name.find('/');
    return name.size() <= max_name_bytes &&
           is_made_of(name.substr(0, slash), "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.") &&
           (slash == std::string_view::npos || is_made_of(name.substr(slash + 1), "0123456789"));
}

}  // namespace

std::string Location::url() const {
    return fmt::format("{}{}/{}", scheme, dispatcher::text_of(members), name);
}

std::string Location::key(std::string_view part) const {
    return fmt::format("leeway/{}/{}", name, part);
}

Location parse_url(std::string_view url) {
    if (url.find('@') != std::string_view::npos) {
        throw InputError("an etcd URL takes no user or password; give --etcd-user and --etcd-password-file");
    }
    const std::string_view rest = url.substr(scheme.size());
    const std::size_t slash = rest.find('/');
    if (slash == std::string_view::npos || !is_name(rest.substr(slash + 1))) {
        throw InputError(
            fmt::format("{}: expected etcd://HOST:PORT[,HOST:PORT...]/NAME, with a NAME of up to {} letters, digits, "
                        "'-', '_' and '.'",
                        printable(url), max_name_bytes));
    }
    return {dispatcher::parse_addresses(rest.substr(0, slash)), std::string(rest.substr(slash + 1))};
}

}  // namespace leeway::etcd
