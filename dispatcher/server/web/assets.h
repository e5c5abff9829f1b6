#pragma once

#include <string_view>

// The files in page/ and the description of the API, as cmake/embed_page.cmake joins them.
namespace leeway::web {

struct Asset {
    std::string_view text;
    std::string_view sha256;  // The 32 bytes of the digest.
};

extern const Asset page_body;
extern const Asset page_style;
extern const Asset page_script;
extern const Asset chart_library;
extern const Asset openapi_file;

}  // namespace leeway::web
