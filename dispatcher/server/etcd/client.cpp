#include "leeway/dispatcher/server/etcd/client.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/support/base64.h"
#include "leeway/support/json_document.h"
#include "leeway/support/text.h"

namespace leeway::etcd {
namespace {

using dispatcher::MessageWriter;

constexpr unsigned http_ok = 200;
constexpr unsigned http_not_found = 404;
// With this header, a member that has no quorum fails the request at once instead of letting it wait.
constexpr std::string_view needs_leader = "Grpc-Metadata-Hasleader: true\r\n";
// A password is slow to check, by design.
constexpr std::chrono::seconds login_timeout(3);

// gRPC status codes.
enum class Code : std::uint8_t { invalid = 3, denied = 7, unmet = 9, unauthenticated = 16 };

template <class Read>
auto read_json(std::string text, const Read& read) {
    try {
        const SourceText source("its answer", std::move(text));
        const JsonDocument document(source);
        return read(document.root());
    } catch (const InputError& error) {
        throw EnvironmentError(fmt::format("that is no etcd of version 3.4 or later: {}", error.what()));
    }
}

// Reads a 64-bit number. etcd sends these as strings, and omits fields that are zero or empty.
std::int64_t number_at(const JsonValue& object, std::string_view key) {
    const std::optional<JsonValue> value = object.optional_member(key);
    const std::string_view text = value ? value->as_string() : "0";
    std::int64_t number = 0;
    std::from_chars(text.data(), text.data() + text.size(), number);
    return number;
}

std::vector<JsonValue> items_at(const JsonValue& object, std::string_view key) {
    const std::optional<JsonValue> value = object.optional_member(key);
    return value ? value->items() : std::vector<JsonValue>();
}

void take_entries(const JsonValue& range, std::vector<Entry>& entries) {
    for (const JsonValue& item : items_at(range, "kvs")) {
        const std::optional<JsonValue> value = item.optional_member("value");
        entries.push_back({from_base64(item.member("key").as_string()), value ? from_base64(value->as_string()) : "",
                           number_at(item, "mod_revision")});
    }
}

MessageWriter about(const Keys& keys) {
    MessageWriter object;
    object.text("key", to_base64(keys.first));
    if (!keys.end.empty()) {
        object.text("range_end", to_base64(keys.end));
    }
    return object;
}

std::string about(LeaseId lease) {
    return MessageWriter().text("ID", std::to_string(lease)).line();
}

// Why a member has not served a request.
struct Fault {
    enum class Kind : std::uint8_t {
        unavailable,  // Another member may serve it, or this one later.
        no_gateway,
        full,
        lease_lapsed,
        stale_token,
        needs_user,
        refused,  // Neither another member nor a retry would help.
    };

    Kind kind = Kind::unavailable;
    std::string message;

    // A stale token counts as a refusal, since the client has already logged in again by this point.
    bool is_refusal() const { return kind == Kind::refused || kind == Kind::needs_user || kind == Kind::stale_token; }
};

// One gRPC code covers several errors, so this matches messages, as etcd's own clients do. They are part of its API.
Fault::Kind classify(Code code, std::string_view message) {
    using enum Fault::Kind;
    static constexpr std::array<std::pair<std::string_view, Fault::Kind>, 7> known{{
        {"rpc not supported for learner", unavailable},  // This and the next have code `unmet` since etcd 3.6.
        {"not capable", unavailable},
        {"not leader", unavailable},
        {"database space exceeded", full},
        {"requested lease not found", lease_lapsed},
        {"revision of auth store is old", stale_token},
        {"user name is empty", needs_user},
    }};
    for (const auto& [text, kind] : known) {
        if (message.ends_with(text)) {
            return kind;
        }
    }
    if (code == Code::unauthenticated || code == Code::denied) {
        return code == Code::denied ? needs_user : stale_token;
    }
    return code == Code::invalid || code == Code::unmet ? refused : unavailable;
}

// Parses an etcd error; returns nullopt for any other body. A stream's error is nested in an `error` field.
std::optional<Fault> read_error(const std::string& body) {
    try {
        return read_json(body, [](const JsonValue& root) {
            const std::optional<JsonValue> inner = root.optional_member("error");
            const JsonValue error = inner && inner->type() == JsonType::object ? *inner : root;
            const std::int64_t code = error.member(error.optional_member("code") ? "code" : "grpc_code").as_integer();
            const std::string message = printable(error.member("message").as_string());
            return Fault{classify(static_cast<Code>(code), message), message};
        });
    } catch (const EnvironmentError&) {
        return std::nullopt;
    }
}

// Returns nullopt for a success, which always has a "header" field. A stream's error also has HTTP status 200.
std::optional<Fault> find_fault(const HttpAnswer& answer) {
    if (answer.status == http_ok && answer.body.starts_with('{') &&
        answer.body.find(R"("header")") != std::string::npos) {
        return std::nullopt;
    }
    std::optional<Fault> error = read_error(answer.body);
    if (answer.status == http_not_found && !(error && error->kind == Fault::Kind::lease_lapsed)) {
        return Fault{Fault::Kind::no_gateway, "HTTP status 404"};
    }
    if (error) {
        return error;
    }
    const std::string line = answer.body.substr(0, answer.body.find_first_of(std::string("\n\0", 2)));
    const std::string text = printable(excerpt(SourceText("", line).text(), 200));
    return Fault{Fault::Kind::unavailable,
                 answer.status == 0 ? text : fmt::format("HTTP status {}, '{}'", answer.status, text)};
}

// Returns the error for a request that has failed on every member.
Unavailable outage_of(const std::vector<Fault::Kind>& kinds, const std::string& causes) {
    using Cause = Unavailable::Cause;
    if (std::ranges::count(kinds, Fault::Kind::full) > 0) {
        return {Cause::full, "etcd is full; make room, and then run 'etcdctl alarm disarm'"};
    }
    const auto without_gateway = std::ranges::count(kinds, Fault::Kind::no_gateway);
    const char* hint = without_gateway == 0 ? ""
                                            : "; a 404 comes from a port that is not for clients, or from an etcd "
                                              "whose --config-file lacks 'enable-grpc-gateway: true'";
    if (without_gateway == std::ssize(kinds)) {
        return {Cause::no_gateway, fmt::format("etcd's JSON gateway is not there ({}){}", causes, hint)};
    }
    return {Cause::unreachable, fmt::format("etcd has no quorum, or is out of reach ({}){}", causes, hint)};
}

}  // namespace

Client::Client(Location location, WallTime timeout) : location_(std::move(location)), timeout_(timeout) {
    for (const dispatcher::Address& member : location_.members) {
        members_.push_back(make_http_client(member, location_.credentials.tls));
    }
}

std::string Client::call(std::string_view path, const std::string& json) {
    std::string causes;
    std::vector<Fault::Kind> kinds;
    for (std::size_t tries = 0; tries < members_.size(); ++tries, current_ = (current_ + 1) % members_.size()) {
        HttpAnswer answer = call_member(path, json);
        const std::optional<Fault> fault = find_fault(answer);
        if (!fault || fault->kind == Fault::Kind::lease_lapsed) {
            return fault ? "{}" : std::move(answer.body);
        }
        const std::string member = location_.members[current_].text();
        if (fault->is_refusal()) {
            const bool needs_user = location_.credentials.user.empty() && fault->kind == Fault::Kind::needs_user;
            throw EnvironmentError(fmt::format("etcd at {} refuses: {}{}", member, fault->message,
                                               needs_user ? "; give --etcd-user and --etcd-password-file" : ""));
        }
        kinds.push_back(fault->kind);
        causes += fmt::format("{}{}: {}", causes.empty() ? "" : "; ", member, fault->message);
    }
    throw outage_of(kinds, causes);
}

// Posts to the current member, and logs in if needed. A token expires when unused, and when its member restarts.
HttpAnswer Client::call_member(std::string_view path, const std::string& json) {
    const bool has_user = !location_.credentials.user.empty();
    for (bool is_token_new = false;; token_.clear()) {
        if (has_user && token_.empty()) {
            if (HttpAnswer answer = log_in(); token_.empty()) {
                return answer;
            }
            is_token_new = true;
        }
        const std::string headers = std::string(needs_leader) + (has_user ? "Authorization: " + token_ + "\r\n" : "");
        HttpAnswer answer = members_[current_]->post(path, headers, json, timeout_);
        const std::optional<Fault> fault = find_fault(answer);
        if (!has_user || is_token_new || !fault || fault->kind != Fault::Kind::stale_token) {
            return answer;
        }
    }
}

HttpAnswer Client::log_in() {
    const Credentials& credentials = location_.credentials;
    const std::string json =
        MessageWriter().text("name", credentials.user).text("password", credentials.password).line();
    HttpAnswer answer = members_[current_]->post("/v3/auth/authenticate", needs_leader, json, login_timeout);
    if (!find_fault(answer)) {
        token_ =
            read_json(answer.body, [](const JsonValue& root) { return printable(root.member("token").as_string()); });
    }
    return answer;
}

Answer Client::read(const Keys& keys, Revision revision) {
    const std::string json = about(keys).text("revision", std::to_string(revision)).line();
    return read_json(call("/v3/kv/range", json), [](const JsonValue& root) {
        Answer answer{number_at(root.member("header"), "revision")};
        take_entries(root, answer.entries);
        return answer;
    });
}

Answer Client::change(std::span<const Condition> conditions, const Change& change,
                      std::span<const std::string> otherwise) {
    std::vector<MessageWriter> comparisons;
    for (const auto& [keys, revision] : conditions) {
        comparisons.push_back(
            about(keys).text("target", "MOD").text("result", "EQUAL").text("mod_revision", std::to_string(revision)));
    }
    MessageWriter operation = about(change.keys);
    if (change.value) {
        operation.text("value", to_base64(*change.value)).text("lease", std::to_string(change.lease));
    }
    std::vector<MessageWriter> operations(1);
    operations.front().json(change.value ? "request_put" : "request_delete_range", operation.line());
    for (const Keys& keys : change.deletions) {
        operations.emplace_back().json("request_delete_range", about(keys).line());
    }
    std::vector<MessageWriter> reads;
    for (const std::string& key : otherwise) {
        reads.push_back(MessageWriter().json("request_range", about(Keys{key}).line()));
    }
    MessageWriter transaction;
    transaction.objects("compare", comparisons).objects("failure", reads);
    transaction.objects("success", operations);
    return read_json(call("/v3/kv/txn", transaction.line()), [](const JsonValue& root) {
        const std::optional<JsonValue> header = root.optional_member("header");
        const std::optional<JsonValue> success = root.optional_member("succeeded");
        Answer answer{header ? number_at(*header, "revision") : 0, success && success->as_bool()};
        for (const JsonValue& response : answer.has_changed ? std::vector<JsonValue>() : items_at(root, "responses")) {
            take_entries(response.member("response_range"), answer.entries);
        }
        return answer;
    });
}

Client::Lease Client::grant(std::chrono::seconds length) {
    return read_json(call("/v3/lease/grant", MessageWriter().integer("TTL", length.count()).line()),
                     [](const JsonValue& root) {
                         return Lease{number_at(root, "ID"), std::chrono::seconds(number_at(root, "TTL"))};
                     });
}

bool Client::renew(LeaseId lease) {
    return read_json(call("/v3/lease/keepalive", about(lease)), [](const JsonValue& root) {
        const std::optional<JsonValue> result = root.optional_member("result");
        return result && number_at(*result, "TTL") > 0;
    });
}

void Client::revoke(LeaseId lease) {
    call("/v3/lease/revoke", about(lease));
}

}  // namespace leeway::etcd
