#include "leeway/support/dates.h"

#include <fmt/core.h>

namespace leeway {
namespace {

using namespace std::chrono;

// A parser for one date. It continues after a mismatch, and `scan` reports the failure at the end.
class DateScanner {
public:
    explicit DateScanner(std::string_view text) : rest_(text) {}

    std::optional<Date> scan() {
        const year_month_day date = scan_day();
        require(take("Tt _"));
        Date result{sys_days(date).time_since_epoch() + scan_time()};
        take(" ");
        if (const bool is_west = rest_.starts_with('-'); take("+-")) {
            const hours whole(number(2, 2, 23));
            take(":");
            const minutes offset = whole + minutes(rest_.empty() ? 0 : number(2, 2, 59));
            result = {result.since_1970 + (is_west ? offset : -offset), true};
        } else if (take("Zz") || rest_ == "UTC") {
            result.has_zone = true;
            rest_ = rest_ == "UTC" ? "" : rest_;
        }
        return is_valid_ && rest_.empty() && date.ok() ? std::optional(result) : std::nullopt;
    }

private:
    year_month_day scan_day() {
        const year its_year(number(4, 4, 9999));
        require(take("-/"));
        const month its_month(static_cast<unsigned>(number(1, 2, 12)));
        require(take("-/"));
        return its_year / its_month / number(1, 2, 31);
    }

    microseconds scan_time() {
        microseconds time = hours(number(1, 2, 23));
        require(take(":"));
        time += minutes(number(2, 2, 59));
        if (!take(":")) {
            return time;
        }
        time += seconds(number(2, 2, 60));
        if (take(".,")) {
            require(has_digit());
            for (microseconds place = milliseconds(100); has_digit(); place /= 10) {
                time += place * number(1, 1, 9);
            }
        }
        return time;
    }

    bool has_digit() const { return !rest_.empty() && rest_.front() >= '0' && rest_.front() <= '9'; }
    void require(bool holds) { is_valid_ = is_valid_ && holds; }

    bool take(std::string_view any_of) {
        const bool is_there = !rest_.empty() && any_of.find(rest_.front()) != std::string_view::npos;
        rest_.remove_prefix(is_there ? 1 : 0);
        return is_there;
    }

    int number(int min_digits, int max_digits, int most) {
        int value = 0;
        int digits = 0;
        for (; digits < max_digits && has_digit(); ++digits, rest_.remove_prefix(1)) {
            value = (value * 10) + (rest_.front() - '0');
        }
        require(digits >= min_digits && value <= most);
        return value;
    }

    std::string_view rest_;
    bool is_valid_ = true;
};

}  // namespace

std::optional<Date> read_date(std::string_view text) {
    return DateScanner(text).scan();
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
