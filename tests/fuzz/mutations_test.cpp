// The fuzz targets on seeded mutations, which need no build of their own.

#include <filesystem>
#include <random>
#include <set>
#include <sstream>

#include "catch.h"
#include "leeway/support/files.h"
#include "targets.h"

namespace leeway::test {
namespace {

std::vector<std::string> dictionary() {
    std::vector<std::string> words;
    std::istringstream lines(read_file(LEEWAY_SEEDS "/../pddl.dict"));
    for (std::string line; std::getline(lines, line);) {
        if (line.starts_with('"')) {
            words.push_back(line.substr(1, line.size() - 2));
        }
    }
    return words;
}

void mutate(std::string& text, const std::vector<std::string>& words, std::mt19937& random) {
    const auto place = [&] { return random() % (text.size() + 1); };
    const std::size_t at = place();
    const std::size_t length = 1 + (random() % 24);
    switch (random() % 6) {
        case 0:
            text.erase(at, length);
            break;
        case 1:
            text.insert(at, text.substr(place(), length));
            break;
        case 2:
            text.insert(at, words[random() % words.size()]);
            break;
        case 3:
            text.replace(at, 1, 1, static_cast<char>(random()));
            break;
        default:  // Another digit mostly leaves the text readable, and so reaches what comes after the reader.
            text.replace(std::min(text.find_first_of("0123456789", at), text.size()), 1, std::to_string(length % 10));
    }
}

}  // namespace

TEST_CASE("every reader takes or refuses mutations of its seeds, and does nothing else") {
    const std::vector<std::string> words = dictionary();
    for (const FuzzTarget& target : fuzz_targets()) {
        const std::filesystem::directory_iterator folder(std::filesystem::path(LEEWAY_SEEDS) / target.name);
        int accepted = 0;
        for (const std::filesystem::path& path : std::set<std::filesystem::path>(begin(folder), end(folder))) {
            const std::string original = read_file(path.string());
            for (std::uint32_t seed = 0; seed < 400; ++seed) {
                std::mt19937 random(seed);
                std::string text = original;
                for (std::uint32_t count = seed == 0 ? 0 : 1 + (seed % 3); count > 0; --count) {
                    mutate(text, words, random);
                }
                INFO(path << ", seed " << seed << ":\n" << text);
                REQUIRE_NOTHROW(accepted += target.accepts(text) ? 1 : 0);
            }
        }
        INFO(target.name);
        CHECK(accepted > 10);
    }
}

}  // namespace leeway::test
