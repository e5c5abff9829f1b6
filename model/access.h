#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>

#include "leeway/model/variables.h"

namespace leeway::model {

// One way in which an event accesses a fact or fluent.
enum class Use : std::uint8_t {
    read,    // Reads it in a condition, a duration or the value of an effect.
    add,     // Makes a fact true.
    remove,  // Makes a fact false.
    shift,   // Increases or decreases a fluent. Such changes commute.
    assign,
    bracket,  // Begins or ends an `over all` condition on the variable, or a continuous effect that uses it.
};

inline constexpr std::array all_uses{Use::read, Use::add, Use::remove, Use::shift, Use::assign, Use::bracket};

class Uses {
public:
    constexpr Uses() = default;
    constexpr Uses(std::initializer_list<Use> uses) {
        for (const Use use : uses) {
            bits_ |= bit(use);
        }
    }

    constexpr bool has(Use use) const { return (bits_ & bit(use)) != 0; }
    constexpr bool overlaps(Uses other) const { return (bits_ & other.bits_) != 0; }
    constexpr bool writes() const { return overlaps({Use::add, Use::remove, Use::shift, Use::assign}); }
    constexpr bool operator==(const Uses&) const = default;
    constexpr void include(Uses other) { bits_ |= other.bits_; }

    // Returns the uses by another event that may not happen at the same instant (Fox and Long 2003, definition 12).
    constexpr Uses conflicting() const {
        Uses others;
        others.include(has(Use::read) ? Uses{Use::add, Use::remove, Use::shift, Use::assign} : Uses());
        others.include(has(Use::add) ? Uses{Use::read, Use::remove} : Uses());
        others.include(has(Use::remove) ? Uses{Use::read, Use::add} : Uses());
        others.include(has(Use::shift) ? Uses{Use::read, Use::assign} : Uses());
        others.include(has(Use::assign) ? Uses{Use::read, Use::shift, Use::assign} : Uses());
        return others;
    }

private:
    static constexpr std::uint8_t bit(Use use) { return static_cast<std::uint8_t>(1U << static_cast<unsigned>(use)); }
    std::uint8_t bits_ = 0;
};

struct Access {
    Variable variable;
    Uses uses;
};

}  // namespace leeway::model
