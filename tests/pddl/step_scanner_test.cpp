// The quick reading of plain lines, against the general scanner.

#include "leeway/pddl/step_scanner.h"

#include <fmt/core.h>

#include <optional>
#include <random>
#include <string>
#include <string_view>

#include "catch.h"

namespace leeway::test {
namespace {

std::string scanned_text(const pddl::ScannedStep& step) {
    std::string text = step.ordinal ? "numbered" : "";
    for (const std::optional<pddl::ScannedNumber>& number : {step.start, step.duration}) {
        text +=
            number ? fmt::format(" {} {} {}", number->value.text(), number->precision.text(), number->is_bare) : " -";
    }
    for (const std::string_view word : step.words) {
        text.append("|").append(word);
    }
    return text;
}

TEST_CASE("a line that is read as plain means the same to the general scanner") {
    model::Signature signature;
    signature.actions[signature.actions.find_or_add("go")].parameters.resize(1);
    const model::Objects objects;
    constexpr std::string_view characters = "0159.:()[] ,;|\te-ad";
    std::mt19937 random(1);
    int plain = 0;
    for (int turn = 0; turn < 20'000; ++turn) {
        std::string line = turn % 2 == 0 ? "12.500: (go a 7) [3.25000]" : "9876543210: (go a 7)";
        for (auto edits = random() % 4; edits > 0; --edits) {
            const std::size_t at = random() % (line.size() + 1);
            const std::size_t erased = random() % 2;
            const std::size_t inserted = random() % 3;
            line.replace(at, erased, inserted, characters[random() % characters.size()]);
        }
        pddl::ScannedStep quick;
        if (!pddl::scan_plain_line(line, quick)) {
            continue;
        }
        ++plain;
        INFO(line);
        const SourceText source("plan", line);
        pddl::StepScanner scanner(source, line, signature, objects, line);
        REQUIRE(scanner.looks_like_step());
        pddl::ScannedStep general;
        scanner.scan(general);
        REQUIRE(scanner.at_end());
        REQUIRE(scanned_text(quick) == scanned_text(general));
    }
    CHECK(plain > 3000);
}

}  // namespace
}  // namespace leeway::test
