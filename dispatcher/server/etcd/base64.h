#pragma once

#include <string>
#include <string_view>

// RFC 4648, with padding.
namespace leeway::etcd {

std::string to_base64(std::string_view bytes);
// Passes over what is not of the alphabet.
std::string from_base64(std::string_view text);

}  // namespace leeway::etcd
