#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/support/source_text.h"

namespace leeway::pddl {

// Returns whether `c` is a space, or a control character such as a tab or a line end.
inline bool is_blank(char c) {
    return static_cast<unsigned char>(c) <= ' ';
}

inline constexpr std::size_t max_nesting = 1000;

// A word, in lower case, or a parenthesised list.
struct Node {
    std::string_view word;
    const Node* first_item = nullptr;
    std::uint32_t size = 0;
    std::uint32_t offset = 0;

    bool is_list() const { return word.empty(); }
    const Node& operator[](std::size_t index) const { return first_item[index]; }
    std::span<const Node> items_from(std::size_t index) const {
        return index < size ? std::span(first_item + index, size - index) : std::span<const Node>();
    }
    // Returns the word that a list begins with, or "".
    std::string_view head() const { return size > 0 ? first_item->word : std::string_view(); }
};

// The parsed S-expression of a domain or problem file. `source` must outlive it.
class Syntax {
public:
    explicit Syntax(const SourceText& source);
    Syntax(const Syntax&) = delete;
    Syntax& operator=(const Syntax&) = delete;

    const Node& root() const { return root_; }
    // Returns the offset of skipped text after the expression, such as an extra ')' or words.
    std::optional<std::size_t> stray_offset() const { return stray_offset_; }
    // Returns a notice about skipped text after the expression, if there is any.
    std::vector<std::string> notices() const;
    std::string position(const Node& node) const { return source_.position(node.offset); }

    [[noreturn]] void fail(const Node& node, std::string_view message) const { source_.fail(node.offset, message); }
    // Throws for PDDL that is well-formed but not supported. `construct` names it.
    [[noreturn]] void refuse(const Node& node, std::string_view construct) const;
    // Throws unless the node is a list of `size` items. `form` shows what was expected, such as "(not CONDITION)".
    void expect_list(const Node& node, std::size_t size, std::string_view form) const;
    // Returns the node's word. Throws if the node is a list, a variable or a keyword.
    std::string_view expect_name(const Node& node, std::string_view what) const;

private:
    const Node* store(std::span<const Node> items);
    void take_root(std::span<const Node> top_level, std::span<const std::uint32_t> stray_closers);
    Node take_word(std::size_t& at);

    const SourceText& source_;
    std::string lowered_;
    std::deque<std::vector<Node>> blocks_;
    Node root_;
    std::optional<std::size_t> stray_offset_;
};

}  // namespace leeway::pddl
