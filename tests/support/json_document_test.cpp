#include "leeway/support/json_document.h"

#include <cstddef>
#include <nlohmann/json.hpp>
#include <random>
#include <string>

#include "catch.h"
#include "leeway/support/errors.h"

namespace leeway {
namespace {

struct Parsed {
    explicit Parsed(const std::string& text) : source("f", text), document(source) {}
    JsonValue at(std::string_view pointer) const { return document.find(pointer).value(); }

    SourceText source;
    JsonDocument document;
};

// The first line of the complaint.
std::string fault_of(const std::string& text) {
    try {
        const Parsed parsed(text);
    } catch (const InputError& error) {
        const std::string message = error.what();
        return message.substr(0, message.find('\n'));
    }
    return "none";
}

const char* const sample = R"(// A fleet.
{"name": "a\"\u00e9", /* , : */ "speed": 1.50e0,
 "robots": [{"on": true}, [], {"on": false, "a/b~": null}], "count": -3})";

}  // namespace

TEST_CASE("values are read by type, past comments") {
    const Parsed parsed(sample);
    const JsonValue root = parsed.document.root();
    CHECK(root.member("name").as_string() == "a\"\u00e9");
    CHECK(root.member("speed").as_number() == 1.5);
    CHECK(root.member("speed").as_decimal() == "1.50e0");
    CHECK(root.member("count").as_integer() == -3);
    CHECK_FALSE(root.optional_member("on").has_value());
    CHECK(root.members().size() == 4);
    CHECK(root.members().back().key() == "count");
    const auto robots = root.member("robots").items();
    REQUIRE(robots.size() == 3);
    CHECK(robots[0].member("on").as_bool());
    CHECK(robots[0].key().empty());
    CHECK(robots[1].items().empty());
    CHECK_FALSE(robots[2].member("on").as_bool());
}

TEST_CASE("a JSON pointer finds the value that has it") {
    const Parsed parsed(sample);
    const JsonValue root = parsed.document.root();
    const std::vector<JsonValue> robots = root.member("robots").items();
    for (const auto& [pointer, value] : {std::pair("", root),
                                         {"/name", root.member("name")},
                                         {"/robots/0", robots[0]},
                                         {"/robots/1", robots[1]},
                                         {"/robots/2/a~1b~0", robots[2].member("a/b~")},
                                         {"/count", root.member("count")}}) {
        CHECK(parsed.at(pointer).offset() == value.offset());
    }
    CHECK(parsed.at("/robots/2/a~1b~0").type() == JsonType::null);
    for (const char* pointer : {"name", "/", "/robots/3", "/robots/01", "/name/0"}) {
        CHECK_FALSE(parsed.document.find(pointer).has_value());
    }
}

TEST_CASE("a complaint points at a value or at its key") {
    const Parsed parsed(sample);
    CHECK_THROWS_WITH(parsed.at("").fail_at_key("no"), has_text("f:2:1: no"));
    CHECK_THROWS_WITH(parsed.at("/speed").fail("no"), has_text("f:2:42: no"));
    CHECK_THROWS_WITH(parsed.at("/speed").fail_at_key("no"), has_text("f:2:33: no"));
    CHECK_THROWS_WITH(parsed.at("/robots/2").fail("no"), has_text("f:3:31: no"));
    CHECK_THROWS_WITH(parsed.at("/count").fail("no"), has_text("f:3:70: no"));
}

TEST_CASE("positions are the same in whatever order they are asked for") {
    const SourceText source("f", "[1, \"\xC3\xA4\", 2,\n 3, 4]");
    const JsonDocument document(source);
    const std::vector<JsonValue> items = document.root().items();
    std::string positions;
    for (const std::size_t at : {0U, 2U, 3U, 4U, 1U, 4U}) {
        positions += items.at(at).position() + ' ';
    }
    CHECK(positions == "f:1:2 f:1:10 f:2:2 f:2:5 f:1:5 f:2:5 ");
}

TEST_CASE("a wrong type, a missing key and an unknown key are named") {
    const Parsed parsed(sample);
    CHECK_THROWS_WITH(parsed.at("/name").as_number(), has_text("'name' must be a number, not a string"));
    const SourceText whole("whole", "3.00");
    CHECK(JsonDocument(whole).root().as_integer() == 3);
    CHECK_THROWS_WITH(parsed.at("/speed").as_integer(), has_text("'speed' must be a whole number, not 1.50e0"));
    CHECK_THROWS_WITH(parsed.at("/robots/0/on").items(), has_text("'on' must be a list, not true"));
    CHECK_THROWS_WITH(parsed.at("/robots/1").member("on"), has_text("expected an object, not a list"));
    CHECK_THROWS_WITH(parsed.at("/robots/0").member("name"), has_text("f:3:13: this object needs the key 'name'"));
    CHECK_THROWS_WITH(Parsed("9223372036854775808").at("").as_integer(), has_text("too large"));
    CHECK_NOTHROW(parsed.at("/robots/0").allow_only_keys({"on", "name"}));
    CHECK_THROWS_WITH(parsed.at("").allow_only_keys({"name", "speeds"}),
                      has_text("f:2:33: unknown key 'speed'; did you mean 'speeds'?"));
    CHECK_THROWS_WITH(parsed.at("").allow_only_keys({"name", "x"}), has_text("the keys here are name, x"));
}

TEST_CASE("a syntax error is put in plain words, where it is") {
    CHECK_THAT(fault_of(""), has_text("f:1:1: expected a value"));
    CHECK_THAT(fault_of("[1, tru]"), has_text("f:1:5: expected a value"));
    CHECK_THAT(fault_of(R"({"a": })"), has_text("f:1:7: expected a value"));
    CHECK(fault_of("{} x") == "f:1:4: expected the end of the file");
    CHECK(fault_of(R"({"a" 1})") == "f:1:6: expected ':' after the key");
    CHECK(fault_of("{\"a\": 1\n \"b\": 2}") == "f:2:2: expected ',' or '}'");
    CHECK(fault_of("[[] 2]") == "f:1:5: expected ',' or ']'");
    CHECK(fault_of("[1,]") == "f:1:4: a comma cannot follow the last entry");
    CHECK(fault_of("{'a': 1}") == "f:1:2: expected a key in double quotes");
    CHECK(fault_of(R"({"a": [1, 2)") == "f:1:7: the file ends before this '[' is closed");
    CHECK(fault_of("[1 /* 2]") == "f:1:4: this comment is never closed");
    CHECK(fault_of("[\"a,\n1]") == "f:1:2: this string has no closing quote");
    CHECK(fault_of("\"a") == "f:1:1: this string has no closing quote");
    CHECK_THAT(fault_of("[\"a\tb\"]"), has_text("f:1:4: a control character"));
    CHECK_THAT(fault_of(R"(["C:\plans"])"), has_text("f:1:5: this escape is not valid"));
    CHECK(fault_of("[1e999]") == "f:1:2: this number is too large");
    for (const char* text : {"[01]", "[1.]", "[-]", "[1-2]", "[1.2.3]"}) {
        CHECK(fault_of(text) == "f:1:2: this number is malformed");
    }
}

TEST_CASE("a key may not appear twice in one object") {
    CHECK(fault_of(R"({"a": 1, "b": {"a": 2}, "\u0061": 3})") == "f:1:25: the key 'a' appears twice");
    CHECK(fault_of(R"([{"a": {"a": "a"}}, {"a": 2}])") == "none");
}

TEST_CASE("nesting is limited") {
    const auto nested = [](std::size_t depth) { return std::string(depth, '[') + std::string(depth, ']'); };
    CHECK(fault_of(nested(1000)) == "none");
    CHECK(fault_of(nested(100'000)) == "f:1:1001: nested more than 1000 deep");
}

TEST_CASE("a document with no escapes is accepted just if the library accepts it") {
    const std::string characters = "{}[]\",:/ \n\t-+.019etn";
    std::mt19937 random(1);
    for (int round = 0; round < 5000; ++round) {
        std::string text =
            R"({"alpha": [0, -10.25, "", [], {}], /* c */ "betas": {"x": true, "yyy": null}, "g": false})";
        text.replace(random() % text.size(), random() % 3, random() % 2, characters[random() % characters.size()]);
        CAPTURE(text);
        REQUIRE((fault_of(text) == "none") == nlohmann::json::accept(text, true));
    }
}

TEST_CASE("a long string is read as the library reads it, wherever it has a special character") {
    for (std::size_t place = 0; place <= 20; ++place) {
        for (const char* special : {"\"", "\\\"", "\\n", "\t", "\x1F", " ", "\xC3\xA9"}) {
            const std::string text = "[\"" + std::string(20, 'x').insert(place, special) + "\"]";
            CAPTURE(text);
            REQUIRE((fault_of(text) == "none") == nlohmann::json::accept(text));
            if (nlohmann::json::accept(text)) {
                CHECK(Parsed(text).at("/0").as_string() == nlohmann::json::parse(text)[0].get<std::string>());
            }
        }
    }
}

TEST_CASE("a damaged document is read or refused with a position") {
    const std::string characters = "{}[]\",:/*\\ \n-+.0eutx\x01";
    std::mt19937 random(1);
    for (int round = 0; round < 2000; ++round) {
        std::string text = sample;
        const std::size_t at = random() % text.size();
        text.replace(at, random() % 3, 1, characters[random() % characters.size()]);
        text.resize(round % 4 == 0 ? at + 1 : text.size());
        const std::string fault = fault_of(text);
        CAPTURE(text, fault);
        REQUIRE((fault == "none" || fault.starts_with("f:")));
    }
}

}  // namespace leeway
