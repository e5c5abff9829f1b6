#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/support/source_text.h"

namespace leeway {

class JsonValue;

enum class JsonType : std::uint8_t { null, boolean, number, string, array, object };

// A parsed JSON file. Every value knows its position, so that an error message can give the line and column.
// Comments are allowed. The source must outlive the document, and the document must outlive its values.
class JsonDocument {
public:
    static constexpr std::size_t max_depth = 1000;

    // Throws InputError for a syntax error, a repeated key, or nesting deeper than `max_depth`.
    explicit JsonDocument(const SourceText& source);
    explicit JsonDocument(SourceText&&) = delete;
    JsonDocument(const JsonDocument&) = delete;
    JsonDocument& operator=(const JsonDocument&) = delete;

    JsonValue root() const;
    // Returns the value at a JSON pointer (RFC 6901), such as "/robots/0/name".
    std::optional<JsonValue> find(std::string_view pointer) const;

private:
    friend class JsonValue;
    class Builder;

    // A value or a key. Nodes are stored in file order.
    struct Node {
        JsonType type;
        bool is_key;
        bool is_unescaped;     // The text is in `unescaped_`, and not in the source.
        std::uint32_t offset;  // Byte offset in the source.
        std::uint32_t end;     // The index of the first node that is not part of this one.
        std::uint32_t text_start;
        std::uint32_t text_length;  // For a list or an object, its length in the source.
    };

    std::string_view text_of(std::size_t index) const {
        const Node& node = nodes_[index];
        return {(node.is_unescaped ? unescaped_ : source_.text()).data() + node.text_start, node.text_length};
    }

    const SourceText& source_;
    mutable SourceText::Bookmark last_position_;
    std::vector<Node> nodes_;
    std::string unescaped_;  // The keys and strings that have escapes, with those resolved.
};

// A view of one value. Asking for a type that it does not have throws an InputError that points at it.
class JsonValue {
public:
    JsonType type() const { return node().type; }

    bool as_bool() const;
    std::string_view as_string() const;
    double as_number() const;
    std::int64_t as_integer() const;
    // Returns a number's text as written, for callers that need every digit.
    std::string_view as_decimal() const;

    std::vector<JsonValue> items() const;

    // Returns an object's members in file order. Each has its `key()`.
    std::vector<JsonValue> members() const;
    JsonValue member(std::string_view key) const;
    std::optional<JsonValue> optional_member(std::string_view key) const;
    // Returns the member's string, or "" if there is no such member.
    std::string text_or_empty(std::string_view key) const;
    // Throws InputError at the first key that is not in `known`, and suggests the nearest known key.
    void allow_only_keys(std::initializer_list<std::string_view> known) const;

    // Returns the value's key, or "" if it is not a member of an object.
    std::string_view key() const;
    // Returns the offset of the value's first byte in the source text.
    std::size_t offset() const { return node().offset; }
    // Returns the source text of a list or an object.
    std::string_view source() const;
    // Returns "file:line:column". Fast if called for values in file order. Not thread-safe.
    std::string position() const { return document_->source_.position(node().offset, document_->last_position_); }

    [[noreturn]] void fail(std::string_view message) const;
    // Throws InputError at the value's key, or at the value if it has no key.
    [[noreturn]] void fail_at_key(std::string_view message) const;

private:
    friend class JsonDocument;

    JsonValue(const JsonDocument& document, std::size_t index) : document_(&document), index_(index) {}

    const JsonDocument::Node& node() const { return document_->nodes_[index_]; }
    bool has_key() const;
    std::vector<JsonValue> children() const;
    void require(JsonType expected) const;
    [[noreturn]] void fail_expecting(std::string_view expected, std::string_view found) const;

    const JsonDocument* document_;
    std::size_t index_;
};

}  // namespace leeway
