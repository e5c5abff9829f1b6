#pragma once

#include <string>
#include <string_view>

// These functions throw EnvironmentError if Leeway was built without the page.
namespace leeway::web {

// Returns the page as one file that shows `json` and loads nothing. With "null" the page asks its server instead.
std::string write_page(std::string_view json);
// Returns the Content-Security-Policy for the page that asks its server.
std::string served_policy();
// Returns the text of docs/openapi.json.
std::string api_description();

}  // namespace leeway::web
