#pragma once

#include <compare>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

// Public. Exact time. A plain value.
namespace leeway::stn {

[[noreturn]] void throw_time_overflow();

// An instant or a span, in millionths of a plan unit. Integers, because rigid groups need exact equality.
// Arithmetic that overflows throws InputError.
class Time {
public:
    static constexpr std::int64_t ticks_per_unit = 1'000'000;
    // The largest magnitude that `parse` and `from_units` accept.
    static constexpr std::int64_t max_units = 1'000'000'000'000;

    constexpr Time() = default;
    static constexpr Time from_ticks(std::int64_t ticks) { return Time(ticks); }
    static constexpr Time whole(std::int32_t units) { return Time(units * ticks_per_unit); }
    // `from_units` and `parse` round to the nearest tick. They return nothing for a non-number or a value out of range.
    static std::optional<Time> from_units(double units);
    static std::optional<Time> parse(std::string_view decimal);

    // `max` and `min` stand for "no bound". Use them in comparisons, not in arithmetic.
    static constexpr Time max() { return Time(std::numeric_limits<std::int64_t>::max()); }
    static constexpr Time min() { return Time(-max().ticks_); }

    constexpr std::int64_t ticks() const { return ticks_; }
    constexpr double units() const { return static_cast<double>(ticks_) / ticks_per_unit; }
    // Returns the exact decimal text, with at least `min_decimals` decimals.
    std::string text(int min_decimals = 3) const;

    constexpr auto operator<=>(const Time&) const = default;
    constexpr Time operator-() const { return Time() - *this; }
    friend constexpr Time operator+(Time a, Time b) {
        if (__builtin_add_overflow(a.ticks_, b.ticks_, &a.ticks_)) {
            throw_time_overflow();
        }
        return a;
    }
    friend constexpr Time operator-(Time a, Time b) {
        if (__builtin_sub_overflow(a.ticks_, b.ticks_, &a.ticks_)) {
            throw_time_overflow();
        }
        return a;
    }
    constexpr Time& operator+=(Time other) { return *this = *this + other; }
    constexpr Time& operator-=(Time other) { return *this = *this - other; }

private:
    constexpr explicit Time(std::int64_t ticks) : ticks_(ticks) {}
    std::int64_t ticks_ = 0;
};

inline constexpr Time one_tick = Time::from_ticks(1);

}  // namespace leeway::stn
