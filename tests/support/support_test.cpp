#include <algorithm>
#include <array>
#include <cstdlib>
#include <filesystem>
#include <iterator>
#include <random>
#include <string>
#include <string_view>
#include <vector>

#include "catch.h"
#include "leeway/support/errors.h"
#include "leeway/support/files.h"
#include "leeway/support/folders.h"
#include "leeway/support/id.h"
#include "leeway/support/rows.h"
#include "leeway/support/sorting.h"
#include "leeway/support/source_text.h"
#include "leeway/support/text.h"

namespace leeway {
namespace {

namespace fs = std::filesystem;
using namespace std::string_literals;

using Row = Id<struct RowTag>;

auto count_entries(const TemporaryFolder& folder) {
    return std::distance(fs::directory_iterator(folder.path()), fs::directory_iterator());
}

std::string decoded(const std::string& bytes) {
    return SourceText("f", bytes).text();
}

}  // namespace

TEST_CASE("stable_sort_by gives the order of std::stable_sort") {
    std::mt19937 random(1);
    for (std::size_t size = 0; size < 60; ++size) {
        std::vector<std::pair<double, std::size_t>> items;
        items.reserve(size);
        for (std::size_t at = 0; at < size; ++at) {
            // With ties, and with both zeros.
            items.emplace_back(static_cast<double>(random() % 5) * (random() % 2 == 0 ? 0.25 : -0.25), at);
        }
        auto expected = items;
        std::ranges::stable_sort(expected, {}, &std::pair<double, std::size_t>::first);
        stable_sort_by(items, &std::pair<double, std::size_t>::first);
        CHECK(items == expected);
    }
}

TEST_CASE("stable_sort_by orders long lists whichever bits of the keys differ") {
    std::mt19937_64 random(1);
    for (const std::uint64_t mask : {0x7UL, 0xFFF0'0000UL, 0x8000'0000'0000'0801UL, ~0UL}) {
        std::vector<std::pair<std::int64_t, std::size_t>> items(2000);
        for (std::size_t at = 0; at < items.size(); ++at) {
            items[at] = {static_cast<std::int64_t>(random() & mask), at};
        }
        auto expected = items;
        std::ranges::sort(expected);
        stable_sort_by(items, &std::pair<std::int64_t, std::size_t>::first);
        CHECK(items == expected);
    }
}

TEST_CASE("an id names nothing until it is given an index") {
    CHECK_FALSE(Row().valid());
    IdVector<Row, char> letters;
    CHECK(letters.add('a') == Row(0));
    CHECK(letters.add('b') == Row(1));
    std::string seen;
    for (const Row row : letters.ids()) {
        seen += letters[row];
    }
    CHECK(seen == "ab");
}

TEST_CASE("rows group values and keep their order") {
    auto rows = Rows<Row, int>::grouped(4, [](const auto& emit) {
        emit(Row(2), 7);
        emit(Row(0), 5);
        emit(Row(2), 6);
    });
    CHECK(rows.size() == 4);
    CHECK(rows.value_count() == 3);
    CHECK(std::ranges::equal(rows[Row(0)], std::array{5}));
    CHECK(rows[Row(1)].empty());
    CHECK(std::ranges::equal(rows[Row(2)], std::array{7, 6}));
    CHECK(rows[Row(3)].empty());

    rows.push(1);
    CHECK(rows.close_row() == Row(4));
    CHECK(rows.add_row(std::array{2, 3}) == Row(5));
    CHECK(std::ranges::equal(rows[Row(4)], std::array{1}));
    CHECK(std::ranges::equal(rows[Row(5)], std::array{2, 3}));
    CHECK(Rows<Row, int>::grouped(0, [](const auto&) {}).size() == 0);
}

TEST_CASE("edited rows stay equal to a vector of vectors") {
    std::mt19937 random(1);
    Rows<Row, int> rows;
    std::vector<std::vector<int>> expected;
    for (int turn = 0; turn < 400; ++turn) {
        const std::vector<int> values(random() % 3, turn);
        const std::size_t at = random() % (expected.size() + 1);
        const auto place = expected.begin() + static_cast<std::ptrdiff_t>(at);
        const auto edit = turn < 20 || at == expected.size() ? 0 : random() % 5;
        if (edit == 0) {
            rows.push_all(values);
            rows.close_row(Row(expected.size()));
            expected.push_back(values);
        } else if (edit == 1) {
            rows.insert_rows(at, 2);
            expected.insert(place, 2, {});
        } else if (edit == 2) {
            rows.erase_rows(at, 1);
            expected.erase(place);
        } else {
            const RowExtent extent = rows.extent(Row(at));
            const std::size_t value_count = rows.value_count();
            rows.push_all(values);
            rows.close_row(Row(at));
            if (edit == 3) {
                *place = values;
            } else {
                rows.set_extent(Row(at), extent);
                rows.truncate_values(value_count);
            }
        }
        std::vector<std::vector<int>> actual;
        for (const Row row : rows.ids()) {
            actual.emplace_back(rows[row].begin(), rows[row].end());
        }
        REQUIRE(actual == expected);
    }
}

TEST_CASE("text is made safe for terminals and for JSON") {
    CHECK(lower_case("Truck-\u00c9Z") == "truck-\u00c9z");
    CHECK(printable("a\x1B[0m\n\x7F\u00e9") == "a [0m  \u00e9");
    CHECK(json_quoted("\"\\\n\u00e9\u00a0\u00e0") == "\"\\\"\\\\\\u000a\u00e9\\u00a0\u00e0\"");
    CHECK(counted(0, "edge") == "0 edges");
    CHECK(counted(1, "edge") == "1 edge");
}

TEST_CASE("the nearest word is suggested, if it is near") {
    constexpr std::array<std::string_view, 4> words{"unload", "load", "drive", "refuel"};
    CHECK(suggestion("lod", words) == "; did you mean 'load'?");
    CHECK(suggestion("unloda", words) == "; did you mean 'unload'?");
    CHECK(suggestion("laod", words) == "; did you mean 'load'?");
    CHECK(suggestion("fly", words).empty());
    CHECK(suggestion("", words).empty());
    CHECK(suggestion("load", {}).empty());
}

TEST_CASE("a misspelling is one slip away, whatever its case") {
    for (const char* word : {"Max", "mx", "ma", "maxx", "amax", "mux", "amx", "MXA"}) {
        CAPTURE(word);
        CHECK(is_misspelling(word, "max"));
    }
    for (const char* word : {"max", "", "m", "min", "xam", "maxim"}) {
        CAPTURE(word);
        CHECK_FALSE(is_misspelling(word, "max"));
    }
}

TEST_CASE("every common encoding is read as UTF-8") {
    const std::string expected = "a\u00e9";
    CHECK(decoded(expected) == expected);
    CHECK(decoded("\xEF\xBB\xBF" + expected) == expected);
    CHECK(decoded("a\xE9") == expected);
    CHECK(decoded("\xE9 \u00e9") == "\u00e9 \u00e9");
    CHECK(decoded("\xFF\xFE"s + "a\0\xE9\0"s) == expected);
    CHECK(decoded("\xFE\xFF\0a\0\xE9"s) == expected);
    CHECK(decoded("a\0\xE9\0"s) == expected);
    CHECK(decoded("\0a\0\xE9"s) == expected);
    CHECK(decoded("\xFF\xFE\x3D\xD8\x9A\xDE") == "\U0001F69A");
}

TEST_CASE("ill-formed characters do not reach the text") {
    CHECK(decoded("\xFF\xFE\x3D\xD8") == "\uFFFD");
    CHECK(decoded("\xC0\xAF") == "\u00c0\u00af");
    CHECK(decoded("\xED\xB0\xB1") == "\u00ed\u00b0\u00b1");
    CHECK(decoded("a\xE2\xA2") == "a\u00e2\u00a2");
    CHECK_THROWS_WITH(decoded("abc\0\x01"s), has_text("f: not a text file"));
}

TEST_CASE("line ends and spaces are made plain") {
    CHECK(decoded("a\r\nb\rc\r\r\nd\n") == "a\nb\nc\nd\n");
    CHECK(decoded("a\u00a0b\u202fc\x1A") == "a b c");
}

TEST_CASE("a position counts lines and characters from one") {
    const SourceText source("f", "ab\r\n\u00e9x\n");
    CHECK(source.position(0) == "f:1:1");
    CHECK(source.position(2) == "f:1:3");
    CHECK(source.position(5) == "f:2:2");
    CHECK(source.position(7) == "f:3:1");
}

TEST_CASE("a complaint shows the line, or the near part of a long one, with a caret") {
    CHECK_THROWS_WITH(SourceText("f", "one\n\t\u00e9 two\nthree").fail(8, "bad\nword"),
                      "f:2:4: bad word\n    \u00e9 two\n      ^");
    CHECK_THROWS_WITH(SourceText("f", "").fail(9, "empty"), "f:1:1: empty");
    CHECK_THROWS_WITH(SourceText("f", std::string(1000, 'x')).fail(500, "long"),
                      "f:1:501: long\n    " + std::string(140, 'x') + "\n    " + std::string(70, ' ') + "^");
}

TEST_CASE("a file is replaced whole, keeps its permissions and leaves no draft") {
    const TemporaryFolder folder;
    const std::string path = folder / "plan";
    const std::string bytes = std::string(200'000, 'x') + "\0\r\n"s;
    write_file(path, bytes);
    CHECK((read_file(path) == bytes));
    const fs::perms shared = fs::perms::owner_read | fs::perms::owner_write | fs::perms::group_write;
    fs::permissions(path, shared);
    write_file(path, "a\r\n");
    CHECK(SourceText::read(path).text() == "a\n");
    CHECK(fs::status(path).permissions() == shared);
    CHECK(count_entries(folder) == 1);
}

TEST_CASE("a link is written through, not replaced") {
    const TemporaryFolder folder;
    write_file(folder / "target", "old and long");
    fs::create_symlink(folder / "target", folder / "link");
    write_file(folder / "link", "new");
    CHECK(fs::is_symlink(folder / "link"));
    CHECK(read_file(folder / "target") == "new");
}

TEST_CASE("a bad path is the user's fault, and is named") {
    const TemporaryFolder folder;
    CHECK_THROWS_WITH(read_file(folder / "absent"), has_text("absent: cannot read"));
    CHECK_THROWS_AS(read_file(folder / "."), InputError);
    CHECK_THROWS_AS(require_writable(folder / "."), InputError);
    CHECK_THROWS_AS(require_writable(""), InputError);
    CHECK_THROWS_AS(write_file(folder / "absent/plan", ""), InputError);
    CHECK_NOTHROW(require_writable(folder / "plan"));
    CHECK(count_entries(folder) == 0);
}

TEST_CASE("a file over the size limit is refused unread") {
    const TemporaryFolder folder;
    write_file(folder / "sparse", "");
    fs::resize_file(folder / "sparse", max_file_bytes + 1);
    CHECK_THROWS_WITH(read_file(folder / "sparse"), has_text("larger than the limit"));
}

}  // namespace leeway
