#include "leeway/stn/time.h"

#include <cstdint>
#include <limits>
#include <random>

#include "catch.h"
#include "leeway/support/errors.h"

namespace leeway::stn {
namespace {

std::int64_t ticks(std::string_view decimal) {
    return Time::parse(decimal).value().ticks();
}

}  // namespace

TEST_CASE("a time is parsed from any decimal notation") {
    CHECK(ticks("12") == 12'000'000);
    CHECK(ticks("-0.001") == -1000);
    CHECK(ticks("+.5") == 500'000);
    CHECK(ticks("5.") == 5'000'000);
    CHECK(ticks("1.5e2") == 150'000'000);
    CHECK(ticks("25E-6") == 25);
    CHECK(ticks("999999999999.999999") == 999'999'999'999'999'999);
}

TEST_CASE("a time is rounded to the nearest tick, a half away from zero") {
    CHECK(ticks("0.00000049") == 0);
    CHECK(ticks("0.0000005") == 1);
    CHECK(ticks("-0.0000005") == -1);
    CHECK(ticks("2.9999999999") == 3'000'000);
    CHECK(ticks("9e-300") == 0);
    CHECK(Time::from_units(0.1 + 0.2) == Time::parse("0.3"));
    CHECK(Time::from_units(-999'999'999'999.5) == Time::parse("-999999999999.5"));
}

TEST_CASE("what is no number or does not fit is no time") {
    for (const char* text : {"", "-", ".", "e5", "1e", "1e+", "1.2.3", "--1", " 1", "1s", "0x10", "nan", "inf", "1e13",
                             "1000000000000.000001", "99999999999999999999999", "1e99999"}) {
        CAPTURE(text);
        CHECK_FALSE(Time::parse(text).has_value());
    }
    CHECK(Time::parse("-1e12").has_value());
    CHECK_FALSE(Time::from_units(2e12).has_value());
    CHECK_FALSE(Time::from_units(std::numeric_limits<double>::infinity()).has_value());
    CHECK_FALSE(Time::from_units(std::numeric_limits<double>::quiet_NaN()).has_value());
}

TEST_CASE("a time is written with as many decimals as exactness needs") {
    CHECK(Time::whole(10).text() == "10.000");
    CHECK(Time::whole(10).text(0) == "10");
    CHECK(Time().text(0) == "0");
    CHECK(Time::from_ticks(-500'000).text(0) == "-0.5");
    CHECK(Time::from_ticks(1'000'010).text() == "1.00001");
}

TEST_CASE("a written time is parsed to the same time") {
    std::mt19937_64 random(1);
    for (unsigned i = 0; i < 1000; ++i) {
        const Time time = Time::from_ticks(static_cast<std::int64_t>(random() >> (5 + (i % 59))));
        REQUIRE(Time::parse(time.text(0)) == time);
        REQUIRE(Time::parse((-time).text()) == -time);
    }
}

TEST_CASE("time arithmetic throws rather than overflows") {
    CHECK(Time::whole(2) - Time::whole(5) + one_tick == Time::from_ticks(-2'999'999));
    CHECK(-Time::max() == Time::min());
    CHECK_THROWS_AS(Time::max() + one_tick, InputError);
    CHECK_THROWS_AS(Time::min() - Time::whole(1), InputError);
}

}  // namespace leeway::stn
