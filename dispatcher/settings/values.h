#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "leeway/dispatcher/compile/policy.h"
#include "leeway/support/errors.h"
#include "leeway/support/json_document.h"
#include "leeway/support/text.h"

// Parsers for the values of flags and configuration keys. They throw InputError with no position, unless noted.
namespace leeway::dispatcher {

// A name that can be checked only once the plan is read.
struct NameSetting {
    std::string name;
    std::string origin;  // The flag, or the position in the configuration file.

    // Returns `find(name)`. If that throws InputError, prefixes the message with `origin`.
    template <class Find>
    auto look_up(const Find& find) const {
        try {
            return find(name);
        } catch (const InputError& error) {
            throw InputError(printable(origin + ": " + error.what()));
        }
    }
};

[[noreturn]] void expect(std::string_view what, std::string_view found);
stn::Time time_from(std::string_view text, stn::Time least, std::string_view what);
double number_from(std::string_view text, double least, double most);
std::uint32_t count_from(std::string_view text, std::size_t least, std::size_t most);
// Parses a time, such as "12", or a factor of the planned duration, such as "1.5x".
Length length_from(std::string_view text);
// Parses a range of factors, such as "0.8:1.5".
std::pair<double, double> factors_from(std::string_view text);
// Returns the index of `text` in `choices`.
std::size_t choice_from(std::string_view text, const std::vector<std::string_view>& choices);

// Returns a single JSON value as it would be written for a flag. Its InputError has the value's position.
std::string text_of(const JsonValue& value);

// Returns `read(text)`. If that throws InputError, prefixes the message with the value's position.
template <class Read>
auto read_value(const JsonValue& value, const std::string& text, const Read& read) {
    try {
        return read(text);
    } catch (const InputError& error) {
        value.fail(error.what());
    }
}

}  // namespace leeway::dispatcher
