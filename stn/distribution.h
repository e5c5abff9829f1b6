#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace leeway::stn {

// A probability distribution of a duration, as a user states it.
struct Distribution {
    enum class Kind : std::uint8_t {
        uniform,     // `numbers` holds the minimum and the maximum.
        normal,      // `numbers` holds the mean and the standard deviation. A negative draw is repeated.
        log_normal,  // `numbers` holds the mean and the standard deviation.
        recorded,    // `numbers` holds samples, all equally likely.
    };

    Kind kind = Kind::uniform;
    std::vector<double> numbers;
    bool is_relative = true;  // Whether `numbers` are factors of the planned duration, and not times.
};

// Reads a text such as "normal:9:1.5" or "recorded:1x,1.2x". Throws InputError, with no position.
Distribution parse_distribution(std::string_view text);
std::string write_distribution(const Distribution& distribution);

// The duration of one action or link, in plan units: a distribution, given what is known so far. Copies are cheap.
class RandomDuration {
public:
    // Until `for_planned`, factors count as times.
    explicit RandomDuration(Distribution distribution);
    static RandomDuration between(double least, double most);

    // Returns the duration of an action that is planned to take this long. Only a relative distribution changes.
    RandomDuration for_planned(double planned) const;
    // Returns the duration, given that it is within these bounds. Throws InputError if that has no chance.
    RandomDuration within(double least, double most) const;
    // Returns the time that is left, given that `elapsed` has passed without an end. If the distribution leaves that no
    // chance, the action is taken to need about as long again as it is overdue.
    RandomDuration after(double elapsed) const;

    // Returns the whole duration, given that `elapsed` has passed and that `remaining` is expected to be left. What is
    // left is as uncertain, for its length, as the whole was. If the estimate is overdue, it is treated as `after`
    // does.
    RandomDuration estimated(double elapsed, double remaining) const;

    // Returns the least duration that is not exceeded with this chance. For 0 and 1, a very short or very long one.
    double quantile(double chance) const;
    const Distribution& stated() const { return *distribution_; }
    double median() const { return quantile(0.5); }
    // These two functions return the chance of a duration that is at most, or less than, `length`.
    double chance_up_to(double length) const;
    double chance_below(double length) const { return chance_up_to(length - resolution); }

private:
    static constexpr double resolution = 2e-6;  // A little more than a tick, so that rounding loses no sample.

    static RandomDuration overdue(double elapsed, double excess);
    double whole_cdf(double value) const;
    double whole_quantile(double chance) const;

    std::shared_ptr<const Distribution> distribution_;  // Recorded samples are sorted.
    double scale_ = 1;
    double elapsed_ = 0;
    // The part of the distribution that is still possible, as chances.
    double low_ = 0;
    double high_ = 1;
};

}  // namespace leeway::stn
