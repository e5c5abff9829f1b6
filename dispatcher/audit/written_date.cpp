#include "leeway/dispatcher/audit/written_date.h"

#include <algorithm>
#include <array>
#include <span>

#include "leeway/dispatcher/audit/rows.h"
#include "leeway/support/text.h"

namespace leeway::audit {
namespace {

namespace chrono = std::chrono;

// Month names in English, German, French, Spanish, Italian and Dutch. A prefix of a name also matches.
constexpr auto month_names = std::to_array<std::string_view>({
    " january januar jänner janvier enero gennaio januari",
    " february februar février fevrier febrero febbraio februari",
    " march märz maerz mrz mars marzo maart mrt",
    " april avril abril aprile",
    " may mai mayo maggio mei",
    " june juni juin junio giugno",
    " july juli juillet julio luglio",
    " august août aout agosto augustus",
    " september septembre septiembre settembre",
    " october oktober octobre octubre ottobre",
    " november novembre noviembre",
    " december dezember décembre decembre diciembre dicembre",
});
constexpr auto weekday_names = std::to_array<std::string_view>({
    " sunday sonntag dimanche domingo domenica zondag",
    " monday montag lundi lunes lunedì maandag",
    " tuesday dienstag mardi martes martedì dinsdag",
    " wednesday mittwoch mercredi miércoles mercoledì woensdag",
    " thursday donnerstag jeudi jueves giovedì donderdag",
    " friday freitag vendredi viernes venerdì vrijdag",
    " saturday samstag samedi sábado sabato zaterdag",
});
constexpr std::string_view filler_words = " t st nd rd th er of the at on den um uhr h hrs le à de a las om 年 月 日 ";

// Zone abbreviations with one meaning. BST, CST and IST have several.
using ZoneOffset = std::pair<std::string_view, int>;
constexpr auto zone_offsets = std::to_array<ZoneOffset>(
    {{"z", 0},     {"ut", 0},    {"utc", 0},   {"gmt", 0},   {"wet", 0},  {"west", 1}, {"cet", 1},
     {"cest", 2},  {"mez", 1},   {"mesz", 2},  {"eet", 2},   {"eest", 3}, {"jst", 9},  {"kst", 9},
     {"aest", 10}, {"aedt", 11}, {"nzst", 12}, {"nzdt", 13}, {"est", -5}, {"edt", -4}, {"cdt", -5},
     {"mst", -7},  {"mdt", -6},  {"pst", -8},  {"pdt", -7}});

bool is_letter(char c) {
    return (c >= 'a' && c <= 'z') || static_cast<unsigned char>(c) >= 0x80;
}

// Returns whether a word may be a zone. Nearly all abbreviations end in T for "time", or Z for "Zeit".
bool looks_like_zone(std::string_view word) {
    constexpr std::size_t max_letters = 5;
    return word.size() <= max_letters && !is_among(word, filler_words) &&
           (word.ends_with('t') || word.ends_with('z') || word == "utc" || word == "msk");
}

// Returns the indices of the entries that have a name beginning with `word`.
std::vector<unsigned> find_names(std::span<const std::string_view> entries, std::string_view word) {
    std::vector<unsigned> places;
    for (unsigned place = 0; place < entries.size(); ++place) {
        if (entries[place].find(' ' + std::string(word)) != std::string_view::npos) {
            places.push_back(place);
        }
    }
    return places;
}

class WrittenDateScanner {
public:
    explicit WrittenDateScanner(std::string_view text) : text_(lower_case(text)), rest_(text_) {}

    std::optional<WrittenDate> scan() && {
        while (is_valid_ && !rest_.empty()) {
            if (is_digit(rest_.front())) {
                is_at_clock() ? scan_clock() : scan_number();
            } else if (is_letter(rest_.front())) {
                scan_word();
            } else {
                require(take("[()]") || (text_.size() > rest_.size() && take(" ,./-_:'")));
            }
        }
        const bool has_whole_date = is_date_complete() || (date_.lacks_year() && date_.time_of_day);
        const bool is_bare_time = !date_.has_day() && date_.month == 0 && !date_.weekday && date_.time_of_day;
        return is_valid_ && (has_whole_date || is_bare_time) ? std::optional(std::move(date_)) : std::nullopt;
    }

private:
    void require(bool holds) { is_valid_ = is_valid_ && holds; }
    bool is_date_complete() const { return is_serial() || date_.numbers.size() + (date_.month != 0 ? 1 : 0) == 3; }
    // Returns whether the date is a spreadsheet's count of days, followed by a time of day.
    bool is_serial() const { return date_.numbers.size() == 1 && date_.numbers[0].size() == 5 && date_.time_of_day; }

    bool take(std::string_view any_of) {
        const bool is_there = !rest_.empty() && any_of.find(rest_.front()) != std::string_view::npos;
        rest_.remove_prefix(is_there ? 1 : 0);
        return is_there;
    }

    // Consumes one of the characters, but only if a digit follows it.
    bool take_before_digit(std::string_view any_of) { return rest_.size() > 1 && is_digit(rest_[1]) && take(any_of); }

    std::string_view peek(bool (*belongs)(char)) const {
        return {rest_.begin(), std::ranges::find_if_not(rest_, belongs)};
    }

    std::string_view take_run(bool (*belongs)(char), std::size_t max_length = std::string_view::npos) {
        const std::string_view run = peek(belongs).substr(0, max_length);
        rest_.remove_prefix(run.size());
        return run;
    }

    int take_number(int most) {
        const std::string_view run = take_run(is_digit, 2);
        const int value = run.empty() ? 0 : std::stoi(std::string(run));
        require(!run.empty() && value <= most);
        return value;
    }

    void skip_spaces() { rest_.remove_prefix(std::min(rest_.find_first_not_of(' '), rest_.size())); }

    bool is_at_clock() const {
        const std::size_t length = peek(is_digit).size();
        std::string_view after = rest_.substr(length);
        if (is_date_complete() || (length <= 2 && (after.starts_with(':') || after.starts_with('h')))) {
            return true;
        }
        after.remove_prefix(std::min(after.find_first_not_of(' '), after.size()));
        return length <= 2 && std::ranges::any_of(std::array{"am", "pm", "a.m", "p.m", "uhr"},
                                                  [&](const char* word) { return after.starts_with(word); });
    }

    void scan_number() {
        const std::size_t length = peek(is_digit).size();
        if (date_.numbers.empty() && date_.month == 0 && (length == 8 || length == 12 || length == 14)) {
            require((rest_.starts_with("19") || rest_.starts_with("20")) && rest_.size() > 8 &&
                    rest_.substr(8).find_first_of(".,") != 0);
            for (const std::size_t width : {4U, 2U, 2U}) {
                date_.numbers.emplace_back(take_run(is_digit, width));
            }
            return;
        }
        require(length <= 2 || length == 4 || (length == 5 && date_.numbers.empty() && !date_.time_of_day));
        date_.numbers.emplace_back(take_run(is_digit));
        date_.is_dotted = date_.numbers.size() == 1 ? rest_.starts_with('.') : date_.is_dotted;
    }

    void scan_word() {
        const std::string_view word = take_run(is_letter);
        if (is_among(word, filler_words)) {
            return;
        }
        const std::vector<unsigned> months = word.size() >= 3 ? find_names(month_names, word) : std::vector<unsigned>();
        // "mar" before another month is a Tuesday, in French, Spanish or Italian.
        if (months.size() == 1 && (date_.month == 0 || text_.starts_with("mar"))) {
            date_.month = months.front() + 1;
            return;
        }
        const std::vector<unsigned> weekdays = find_names(weekday_names, word);
        require(word.size() >= 2 && !weekdays.empty() && !date_.weekday);
        if (weekdays.size() == 1) {
            date_.weekday = chrono::weekday(weekdays.front());
        }
    }

    // Scans a time of day: "6:05", "06.05.30,5", "06-05-30", "6h05", "060530" or "6 pm".
    void scan_clock() {
        // A date column may show midnight with each date. The time from another column then follows, and replaces it.
        require(date_.time_of_day.value_or(chrono::microseconds()) == chrono::microseconds());
        const std::size_t length = peek(is_digit).size();
        const bool is_compact = length == 4 || length == 6;
        require(is_compact || length <= 2);
        int hour = take_number(24);
        const std::string mark(is_compact || rest_.empty() ? "" : rest_.substr(0, 1));
        const bool has_minutes = is_compact || take_before_digit(":.-_h");
        chrono::microseconds time = chrono::minutes(has_minutes ? take_two_digits(59) : 0);
        if (has_minutes && (is_compact ? length == 6 : take_before_digit(mark == "h" ? "m:" : mark))) {
            time += chrono::seconds(take_two_digits(60));
            time += take_before_digit(".,:") ? scan_fraction() : chrono::microseconds();
        }
        if (const std::optional<int> half = scan_half_of_day()) {
            require(hour <= 12 || (*half > 0 && hour < 24));
            hour = (hour % 12) + *half;
        } else {
            require(has_minutes || peek(is_letter) == "h" || peek(is_letter) == "uhr");
        }
        require(hour < 24 || time == chrono::microseconds());
        date_.time_of_day = time + chrono::hours(hour);
        scan_zone();
    }

    int take_two_digits(int most) {
        require(peek(is_digit).size() >= 2);
        return take_number(most);
    }

    chrono::microseconds scan_fraction() {
        chrono::microseconds fraction{};
        chrono::microseconds place = chrono::milliseconds(100);
        for (const char digit : take_run(is_digit)) {
            fraction += place * (digit - '0');
            place /= 10;
        }
        return fraction;
    }

    // Scans "AM" or "PM", and returns the hours that it adds: 0 or 12.
    std::optional<int> scan_half_of_day() {
        skip_spaces();
        for (const std::string_view word : {"am", "pm", "a.m.", "p.m.", "a.m", "p.m", "a. m.", "p. m."}) {
            if (rest_.starts_with(word) && (rest_.size() == word.size() || !is_letter(rest_[word.size()]))) {
                rest_.remove_prefix(word.size());
                return word.starts_with('p') ? 12 : 0;
            }
        }
        return std::nullopt;
    }

    // Scans "Z", "CET", "+01:00", "UTC+1", "+0100 CET", "GMT+0100 (Central European Time)" or "+01:00[Europe/Berlin]".
    void scan_zone() {
        scan_zone_name();
        if (const bool is_west = rest_.starts_with('-'); take_before_digit("+-")) {
            const chrono::hours whole(take_number(23));
            const bool has_minutes = take_before_digit(":") || !peek(is_digit).empty();
            const chrono::minutes offset = whole + chrono::minutes(has_minutes ? take_two_digits(59) : 0);
            date_.offset = is_west ? -offset : offset;
            scan_zone_name();
        }
    }

    void scan_zone_name() {
        skip_spaces();
        std::string_view name = peek(is_letter);
        std::size_t length = name.size();
        if (rest_.starts_with('(') || rest_.starts_with('[')) {
            length = std::min(rest_.find_first_of(")]"), rest_.size() - 1) + 1;
            name = rest_.substr(1, length - 2);
        } else if (!name.empty() && rest_.substr(length).starts_with('/')) {
            name = rest_.substr(0, rest_.find(' '));
            length = name.size();
        } else if (!looks_like_zone(name)) {
            return;
        }
        if (name != "z" && (!find_names(month_names, name).empty() || !find_names(weekday_names, name).empty())) {
            return;
        }
        rest_.remove_prefix(length);
        skip_spaces();
        date_.zone = name;
        if (const auto* known = std::ranges::find(zone_offsets, name, &ZoneOffset::first);
            known != zone_offsets.end() && !date_.offset) {
            date_.offset = chrono::hours(known->second);
        }
    }

    std::string text_;
    std::string_view rest_;
    WrittenDate date_;
    bool is_valid_ = true;
};

// Returns the indices of the year, the month and the day among the date's three numbers.
std::array<std::size_t, 3> places_in(const WrittenDate& date, DateOrder order) {
    const bool has_long_year = date.numbers[2].size() == 4;
    if (date.numbers[0].size() == 4 || (order == DateOrder::year_first && !has_long_year)) {
        return {0, 1, 2};
    }
    return order == DateOrder::month_first ? std::array<std::size_t, 3>{2, 0, 1} : std::array<std::size_t, 3>{2, 1, 0};
}

std::optional<chrono::year_month_day> calendar_day(const std::string& year, unsigned month, const std::string& day) {
    constexpr int first_short_year = 69;  // As in POSIX: 69 is 1969, and 68 is 2068.
    if ((year.size() != 2 && year.size() != 4) || day.size() > 2 || month > 12) {
        return std::nullopt;
    }
    int number = std::stoi(year);
    if (year.size() == 2) {
        number += number < first_short_year ? 2000 : 1900;
    }
    const chrono::year_month_day found = chrono::year(number) / chrono::month(month) / std::stoi(day);
    return found.ok() ? std::optional(found) : std::nullopt;
}

}  // namespace

std::optional<chrono::sys_days> WrittenDate::day(DateOrder order, int default_year) const {
    std::optional<chrono::year_month_day> found;
    if (numbers.size() == 3) {
        const auto [year_at, month_at, day_at] = places_in(*this, order);
        found = calendar_day(numbers[year_at], static_cast<unsigned>(std::stoi(numbers[month_at])), numbers[day_at]);
    } else if (numbers.size() == 2) {
        const bool has_year_first = numbers[0].size() == 4 || (order == DateOrder::year_first && numbers[1].size() < 4);
        found = calendar_day(numbers[has_year_first ? 0 : 1], month, numbers[has_year_first ? 1 : 0]);
    } else if (lacks_year()) {
        found = calendar_day(std::to_string(default_year), month, numbers[0]);
    } else {
        found = chrono::sys_days(chrono::year(1899) / 12 / 30) + chrono::days(std::stoi(numbers.at(0)));
    }
    if (!found || (weekday && !lacks_year() && chrono::weekday(chrono::sys_days(*found)) != *weekday)) {
        return std::nullopt;
    }
    return chrono::sys_days(*found);
}

std::optional<WrittenDate> read_written_date(std::string_view text) {
    constexpr std::size_t max_bytes = 120;
    return text.size() > max_bytes ? std::nullopt : WrittenDateScanner(text).scan();
}

}  // namespace leeway::audit
