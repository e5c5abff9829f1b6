#pragma once

#include <string>
#include <string_view>

// Base64 as in RFC 4648, with padding.
namespace leeway {

std::string to_base64(std::string_view bytes);
// Decodes the text, and skips characters outside the alphabet.
std::string from_base64(std::string_view text);

}  // namespace leeway
