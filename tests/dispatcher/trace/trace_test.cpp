// The trace as a file: checksums, torn ends and damage; and what is exported from it.

#include <algorithm>

#include "catch.h"
#include "dispatcher/examples.h"
#include "dispatcher/script.h"
#include "leeway/dispatcher/trace/exports.h"
#include "leeway/dispatcher/trace/player.h"
#include "leeway/dispatcher/trace/writer.h"
#include "leeway/sim/simulation.h"
#include "leeway/support/dates.h"
#include "leeway/support/errors.h"
#include "leeway/support/json_document.h"

namespace leeway::test {
namespace {

using namespace dispatcher;
using namespace trace;

struct Example {
    Example() {
        MemoryStorage storage("t");
        Writer writer(storage, task, {.is_live = false});
        sim::simulate(task, plan, {},
                      [&](Time time, const Input& input, std::span<const Output> outputs, const model::Task&) {
                          writer.add({time, turn_without_controllers(input, outputs)});
                      });
        writer.commit();
        bytes = storage.bytes;
    }

    // How many records can be read.
    std::size_t count(const std::string& content, Tail* tail = nullptr) const {
        MemoryStorage storage("t", content);
        Reader reader(storage);
        reader.bind(task);
        std::size_t records = 0;
        while (reader.next()) {
            ++records;
        }
        if (tail != nullptr) {
            *tail = reader.tail();
        }
        return records;
    }

    std::size_t start_of_line(std::size_t number) const {
        std::size_t at = 0;
        while (--number > 0) {
            at = bytes.find('\n', at) + 1;
        }
        return at;
    }

    std::string line(std::size_t number) const {
        return bytes.substr(start_of_line(number), start_of_line(number + 1) - start_of_line(number));
    }

    model::Task task = two_chains();
    DispatchPlan plan = compile_with(task, {});
    std::string bytes;
};

std::size_t line_ends_in(std::string_view text) {
    return static_cast<std::size_t>(std::ranges::count(text, '\n'));
}

}  // namespace

TEST_CASE("the checksum is zlib's CRC-32, continued from line to line") {
    std::string lines;
    CHECK(append_sealed(lines, "123456789}", 0) == 0xCBF43926);  // The standard's check value.
    CHECK(append_sealed(lines, "6789}", append_sealed(lines, "12345}", 0)) == 0xCBF43926);
    CHECK(lines.starts_with("123456789,\"crc\":\"cbf43926\"}\n"));
}

TEST_CASE("a trace that is cut at any byte keeps its whole records, and can be written on") {
    const Example example;
    for (std::size_t length = example.start_of_line(2); length < example.bytes.size(); ++length) {
        for (const std::string& junk : {std::string(), std::string(40, '\0'), std::string(R"({"half a rec)")}) {
            INFO("length " << length << ", and " << junk.size() << " more");
            MemoryStorage storage("t", example.bytes.substr(0, length) + junk);
            Reader reader(storage);
            reader.bind(example.task);
            while (reader.next()) {
            }
            const bool is_whole = example.bytes[length - 1] == '\n' || example.bytes[length] == '\n';
            REQUIRE(reader.notice().empty() == (is_whole && junk.empty()));
            Writer writer(storage, reader.header().run, reader.vocabulary(), reader.tail());
            writer.add({Time(), Closed{"done"}});
            writer.commit();
            Tail tail;
            REQUIRE(example.count(storage.bytes, &tail) == line_ends_in(example.bytes.substr(0, length + 1)));
            REQUIRE(tail.length == storage.bytes.size());
        }
    }
}

TEST_CASE("a changed byte anywhere is refused, with its line") {
    const Example example;
    for (std::size_t at = header_opening.size() + 1; at + 1 < example.bytes.size(); ++at) {
        std::string damaged = example.bytes;
        damaged[at] = damaged[at] == '#' ? '$' : '#';
        INFO("byte " << at);
        REQUIRE_THROWS_WITH(example.count(damaged),
                            has_text("t:" + std::to_string(1 + line_ends_in(damaged.substr(0, at))) +
                                     ": the trace is damaged at byte"));
    }
}

TEST_CASE("a record that is lost, repeated or moved is refused") {
    const Example example;
    const std::string head = example.bytes.substr(0, example.start_of_line(3));
    const std::string rest = example.bytes.substr(example.start_of_line(5));
    CHECK_THROWS_WITH(example.count(head + example.line(4) + rest), has_text("t:3: ") && has_text("is missing"));
    CHECK_THROWS_WITH(example.count(head + example.line(4) + example.line(3) + rest), has_text("t:3: "));
    CHECK_THROWS_WITH(example.count(head + example.line(3) + example.line(3)), has_text("t:4: "));
    CHECK_THROWS_WITH(example.count(head + "{\"half\n" + example.line(3)),
                      has_text("t:3: ") && has_text("no whole record"));
}

TEST_CASE("a trace that an editor has saved reads the same") {
    const Example example;
    std::string saved = "\xEF\xBB\xBF";
    for (const char c : example.bytes) {
        saved += c == '\n' ? std::string(" \r\n\r\n") : std::string(1, c);
    }
    CHECK(example.count(saved) == example.count(example.bytes));
}

TEST_CASE("what is no trace, or a newer one, is refused by name") {
    const Example example;
    CHECK_THROWS_WITH(example.count("0.000: (a) [10]\n"), has_text("t:1: this is no trace"));
    CHECK_THROWS_WITH(example.count(""), has_text("never began"));
    CHECK_THROWS_WITH(example.count(example.bytes.substr(0, 60)), has_text("never began"));
    CHECK_THROWS_WITH(example.count(R"({"type":"header","format":2,"sha":"x"})"), has_text("needs a newer Leeway"));
    Tail tail;
    example.count(example.bytes, &tail);
    const auto with_line = [&](const std::string& object) {
        std::string more = example.bytes;
        append_sealed(more, object, tail.checksum);
        return example.count(more);
    };
    CHECK_THROWS_WITH(with_line(R"({"type":"teleport","time":1})"), "t:12: this version knows no record 'teleport'");
    CHECK_THROWS_WITH(with_line(R"({"type":"started","time":1,"id":"x"})"),
                      "t:12: 'id' must be a number, not a string");
    CHECK(with_line(R"({"type":"tick","time":1,"added_later":[1]})") == 11);
}

TEST_CASE("every kind of record is written back as it was read") {
    const model::Task task = two_chains();
    MemoryStorage copy("copy");
    Writer writer(copy, task, {});
    writer.commit();
    MemoryStorage original("original", copy.bytes);
    std::uint32_t checksum = Reader(original).tail().checksum;
    for (const char* object : {
             R"j({"type":"opened","time":0.000,"leeway":"1","rules":2,"listen":"x"})j",
             R"j({"type":"clock","time":0.000,"utc":"2024-02-29T12:00:00.000001Z","boot":"b","uptime":7.000})j",
             R"j({"type":"joined","time":0.000,"name":"n","address":"x"})j",
             // NOLINTBEGIN(bugprone-suspicious-missing-comma): long records take several lines.
             R"j({"type":"joined","time":0.000,"name":"n","address":"x","agents":[],"actions":["a"],"running":[3],)j"
             R"j("foreign":[3]})j",
             R"j({"type":"tick","time":1.000,"decisions":[{"type":"dispatch","id":5,"step":0,"action":"(a)",)j"
             R"j("time":1.000,"duration":2.000,"latest_end":9.000,"controller":"n"},{"type":"dispatch","id":8,)j"
             R"j("step":1,"action":"(b)","time":1.001,"duration":2.000},{"type":"cancel","id":8,"reason":"r"}]})j",
             R"j({"type":"started","time":1.000,"id":5,"from":"n"})j",
             R"j({"type":"progress","time":1.000,"id":5,"remaining":-1.000,)j"
             R"j("decisions":[{"type":"error","message":"m"}]})j",
             R"j({"type":"finished","time":2.000,"id":5,)j"
             R"j("decisions":[{"type":"ack","id":5,"time":2.001,"spoiled":true}]})j",
             R"j({"type":"failed","time":2.000,"id":8,"reason":"r","decisions":[{"type":"ack","id":8}]})j",
             R"j({"type":"cancelled","time":2.000,"id":8})j", R"j({"type":"unknown","time":2.000,"id":8})j",
             R"j({"type":"pause","time":2.000})j", R"j({"type":"pause","time":2.000,"automatic":true})j",
             R"j({"type":"pause","time":2.000,"automatic":true,"awaits_news":false})j",
             R"j({"type":"resume","time":2.000,"automatic":true})j",
             R"j({"type":"ruling","time":2.000,"ruling":"retry","step":1,"action":"(b)"})j",
             R"j({"type":"coverage","time":2.000,"covered":false,"steps":[0,1]})j",
             R"j({"type":"fact","time":2.000,"fact":"(p)","value":true,"age":1.000,"decisions":[{"type":"warning",)j"
             R"j("kind":"resource","message":"m","ids":[8],"number":1},{"type":"withdrawn","kind":"overrun",)j"
             R"j("message":"m","ids":[],"number":2}]})j",
             R"j({"type":"warning","time":2.000,"kind":"controller","message":"m","ids":[]})j",
             R"j({"type":"reordering","time":3.000,"schedule":[[0,1,2.5],[1,4,2]],"passes_troubles":true})j",
             R"j({"type":"replanning","time":3.000,"plan":"p","since":2.000,"goal":"","known_dispatches":0,)j"
             R"j("cancel":[1],)j"
             R"j("decisions":[{"type":"revised","new_plan":true,"added":1,"dropped":2,"projected_end":9.000}]})j",
             R"j({"type":"abort","time":4.000,"decisions":[{"type":"halt","outcome":"cancelled","reason":"r"}]})j",
             R"j({"type":"stop","time":4.000,"cause":"cancelled","reason":"r","decisions":[{"type":"done",)j"
             R"j("outcome":"failed","reason":"r"}]})j",
             R"j({"type":"left","time":4.000,"name":"n","cause":"c","forgotten":false})j",
             R"j({"type":"closed","time":4.000,"cause":"c"})j",
             // NOLINTEND(bugprone-suspicious-missing-comma)
         }) {
        checksum = append_sealed(original.bytes, object, checksum);
    }
    Reader reader(original);
    reader.bind(task);
    while (const std::optional<Record> record = reader.next()) {
        writer.add(*record);
    }
    writer.commit();
    CHECK(copy.bytes == original.bytes);
}

TEST_CASE("steps are found by their names, however another version numbered them") {
    const model::Task task = two_chains();
    const Vocabulary vocabulary(task, {"(d)", "(a)", "(c)", "(b)"});
    CHECK(vocabulary.step(0) == step_named(task, "(d)"));
    CHECK(vocabulary.number_of(step_named(task, "(b)")) == 3);
    CHECK_THROWS_WITH(Vocabulary(task, {"(a)", "(b)", "(c)"}), has_text("does not list its plan's step (d)"));
    CHECK_THROWS_WITH(Vocabulary(task, {"(a)", "(a)"}), has_text("lists the step (a)"));
}

TEST_CASE("dates are read as ISO 8601 has them") {
    const auto seconds = [](const char* text) {
        return static_cast<double>(read_date(text).value().since_1970.count()) / 1e6;
    };
    CHECK(seconds("2001-09-09T01:46:40Z") == 1e9);
    CHECK(seconds("2001-09-09 03:46:40,25+02:00") == 1e9 + 0.25);
    CHECK(seconds("2001/9/8 20:16:40 -0530") == 1e9);
    CHECK(write_date(std::chrono::microseconds(1'709'208'000'000'001)) == "2024-02-29T12:00:00.000001Z");
    for (const char* bad :
         {"2023-02-29T00:00:00", "2024-01-01", "2024-01-01T25:00", "01/02/2024 10:00", "2024-01-01T10:00x"}) {
        CHECK_FALSE(read_date(bad));
    }
}

TEST_CASE("exports keep a controller's text as text, and give overlapping actions lanes of their own") {
    const model::Task task = two_chains();
    const DispatchPlan plan = compile_with(task, {});
    Executive executive(task, plan, Pacing::logical);
    History history(task);
    const auto feed = [&](int time, const Input& input) {
        std::vector<Output> outputs;
        executive.step(Time::whole(time), input, outputs);
        Turn turn = turn_without_controllers(input, outputs);
        for (Delivery& delivery : turn.deliveries) {
            delivery.controller = delivery.id < 3 ? "@robot" : "other";
        }
        history.add({Time::whole(time), turn});
    };
    feed(0, Tick{});
    feed(4, Failed{2, R"(=HYPERLINK("x"), now)"});
    feed(10, Finished{1});
    CHECK(write_csv(task, executive.record(), history) ==
          "id,action,controller,start,end,duration,planned,outcome,reason\r\n"
          "1,(a),'@robot,0.000,10.000,10.000,10.000,finished,\r\n"
          "2,(c),'@robot,0.000,4.000,4.000,10.000,failed,\"'=HYPERLINK(\"\"x\"\"), now\"\r\n"
          "3,(b),other,10.001,,,5.000,under way,\r\n");

    const SourceText text("chrome", write_chrome_trace(task, executive.record(), history));
    const JsonDocument document(text);
    std::vector<std::string> slices;
    for (const JsonValue& event : document.root().member("traceEvents").items()) {
        if (event.member("ph").as_string() == "X") {
            std::string& slice = slices.emplace_back(event.member("name").as_string());
            for (const char* key : {"tid", "ts", "dur"}) {
                slice.append(" ").append(event.member(key).as_decimal());
            }
        }
    }
    CHECK(slices == std::vector<std::string>{"(a) 2 0 10000000", "(c) 3 0 4000000", "(b) 4 10001000 0"});
}

}  // namespace leeway::test
