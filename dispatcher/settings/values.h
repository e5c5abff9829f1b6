#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

#include "leeway/dispatcher/compile/policy.h"
#include "leeway/support/errors.h"
#include "leeway/support/json_document.h"
#include "leeway/support/text.h"

// The values of flags and of configuration keys. All of these throw InputError, with no position.
namespace leeway::dispatcher {

// A name that can be checked only once the plan is read.
struct NameSetting {
    std::string name;
    std::string origin;  // The flag, or the place in the configuration file.

    // Gives `find(name)`, and puts the origin before its complaint.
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
// "12", or "1.5x".
Length length_from(std::string_view text);
// "0.8:1.5"
std::pair<double, double> factors_from(std::string_view text);
// Its place among the choices.
std::size_t choice_from(std::string_view text, std::initializer_list<std::string_view> choices);

// A single value, as it would be written for a flag. This one's complaint has a position.
std::string text_of(const JsonValue& value);

// Calls `read(text)`, and puts the value's position before its complaint.
template <class Read>
auto read_value(const JsonValue& value, const std::string& text, const Read& read) {
    try {
        return read(text);
    } catch (const InputError& error) {
        value.fail(error.what());
    }
}

}  // namespace leeway::dispatcher
