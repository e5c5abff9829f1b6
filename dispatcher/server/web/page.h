#pragma once

#include <string>
#include <string_view>

// All of these throw EnvironmentError if Leeway was built without the page.
namespace leeway::web {

// The whole page as one file, which shows `json` and loads nothing. With "null" it asks its server instead.
std::string write_page(std::string_view json);
// The Content-Security-Policy of that second one.
std::string served_policy();

}  // namespace leeway::web
