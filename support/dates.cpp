#include "leeway/support/dates.h"

#include <fmt/core.h>

#include "leeway/support/text.h"

namespace leeway {
using namespace std::chrono;

// Reading continues after a mismatch, and the failure is reported at the end.
std::optional<Date> read_date(std::string_view text) {
    bool is_valid = true;
    const auto require = [&](bool holds) { is_valid = is_valid && holds; };
    const auto has_digit = [&] { return !text.empty() && is_digit(text.front()); };
    const auto take = [&](std::string_view any_of) {
        const bool is_there = !text.empty() && any_of.find(text.front()) != std::string_view::npos;
        text.remove_prefix(is_there ? 1 : 0);
        return is_there;
    };
    const auto number = [&](int min_digits, int max_digits, int most) {
        int value = 0;
        int digits = 0;
        for (; digits < max_digits && has_digit(); ++digits, text.remove_prefix(1)) {
            value = (value * 10) + (text.front() - '0');
        }
        require(digits >= min_digits && value <= most);
        return value;
    };

    const year its_year(number(4, 4, 9999));
    require(take("-/"));
    const month its_month(static_cast<unsigned>(number(1, 2, 12)));
    require(take("-/"));
    const year_month_day date = its_year / its_month / number(1, 2, 31);
    require(date.ok());
    require(take("Tt _"));

    microseconds time = sys_days(date).time_since_epoch() + hours(number(1, 2, 23));
    require(take(":"));
    time += minutes(number(2, 2, 59));
    if (take(":")) {
        time += seconds(number(2, 2, 60));
        if (take(".,")) {
            require(has_digit());
            for (microseconds place = milliseconds(100); has_digit(); place /= 10) {
                time += place * number(1, 1, 9);
            }
        }
    }

    take(" ");
    const bool has_zone = !text.empty();
    if (const int sign = text.starts_with('-') ? -1 : 1; take("+-")) {
        time -= sign * hours(number(2, 2, 23));
        take(":");
        time -= sign * minutes(text.empty() ? 0 : number(2, 2, 59));
    } else if (text == "Z" || text == "z" || text == "UTC") {
        text = "";
    }
    return is_valid && text.empty() ? std::optional(Date{time, has_zone}) : std::nullopt;
}

std::string write_date(microseconds since_1970) {
    const days whole_days = floor<days>(since_1970);
    const year_month_day date{sys_days(whole_days)};
    const hh_mm_ss time(since_1970 - whole_days);
    return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:06}Z", static_cast<int>(date.year()),
                       static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()), time.hours().count(),
                       time.minutes().count(), time.seconds().count(), time.subseconds().count());
}

}  // namespace leeway
