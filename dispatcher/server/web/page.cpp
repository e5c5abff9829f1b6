#include "leeway/dispatcher/server/web/page.h"

#include <fmt/core.h>

#include "leeway/dispatcher/server/web/assets.h"
#include "leeway/support/base64.h"

namespace leeway::web {
namespace {

// Returns the hash by which a Content-Security-Policy allows an inline asset.
std::string source_of(const Asset& asset) {
    return "'sha256-" + to_base64(asset.sha256) + "'";
}

// With Trusted Types and no policy for them, the browser itself refuses to read any text as markup.
std::string policy(bool is_served) {
    return fmt::format(
        "default-src 'none'; script-src {} {}; style-src {}; img-src data:; connect-src {}; base-uri 'none'; "
        "form-action 'none'; require-trusted-types-for 'script'; trusted-types 'none'",
        source_of(chart_library), source_of(page_script), source_of(page_style), is_served ? "'self'" : "'none'");
}

// Escapes '<', so that no text can end the script element. In JSON it occurs only in strings, so the value is the same.
std::string without_markup(std::string_view json) {
    std::string safe;
    safe.reserve(json.size());
    for (const char& c : json) {
        safe += c == '<' ? std::string_view("\\u003c") : std::string_view(&c, 1);
    }
    return safe;
}

}  // namespace

std::string write_page(std::string_view json) {
    return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Leeway</title>
<link rel="icon" href="data:,">
<style>{}</style>
</head>
<body>
{}
<script type="application/json" id="data">{}</script>
<script>{}</script>
<script type="module">{}</script>
</body>
</html>
)",
                       policy(json == "null"), page_style.text, page_body.text, without_markup(json),
                       chart_library.text, page_script.text);
}

std::string api_description() {
    return std::string(openapi_file.text);
}

std::string served_policy() {
    return policy(true) + "; frame-ancestors 'none'";
}

}  // namespace leeway::web
