#include "leeway/pddl/syntax.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/support/text.h"

namespace leeway::pddl {
namespace {

// A '?' begins a word of its own, as in "(=?duration 1)".
bool ends_word(char c) {
    return is_blank(c) || c == '(' || c == ')' || c == ';' || c == '?';
}

// Returns the offset of the list that most likely lacks its ')'. Counting parentheses finds the error only at the end
// of the file, but a section that is nested in another section shows where it is.
std::size_t likeliest_unclosed(std::span<const Node> pending, std::span<const std::size_t> open_lists) {
    const auto is_section = [](const Node& node) { return node.head().starts_with(':'); };
    if (open_lists.size() > 1) {
        return pending[open_lists.back()].offset;
    }
    for (const Node& section : pending.subspan(open_lists.front() + 1)) {
        if (std::ranges::any_of(section.items_from(1), is_section)) {
            return section.offset;
        }
    }
    return pending[open_lists.front()].offset;
}

}  // namespace

Syntax::Syntax(const SourceText& source) : source_(source), lowered_(lower_case(source.text())) {
    const std::string_view text = lowered_;
    std::vector<Node> pending;  // Each open list, followed by the items read for it so far.
    std::vector<std::size_t> open_lists;
    std::vector<std::uint32_t> stray_closers;
    for (std::size_t at = 0; at < text.size();) {
        const auto offset = static_cast<std::uint32_t>(at);
        const char c = text[at++];
        if (c == ';') {
            at = text.find('\n', at);
        } else if (c == '(') {
            if (open_lists.size() == max_nesting) {
                source.fail(offset, fmt::format("nested deeper than the limit of {} levels", max_nesting));
            }
            open_lists.push_back(pending.size());
            pending.push_back({.offset = offset});
        } else if (c == ')' && open_lists.empty()) {
            stray_closers.push_back(offset);
        } else if (c == ')') {
            const std::span<const Node> items = std::span(pending).subspan(open_lists.back() + 1);
            pending[open_lists.back()].first_item = store(items);
            pending[open_lists.back()].size = static_cast<std::uint32_t>(items.size());
            pending.resize(open_lists.back() + 1);
            open_lists.pop_back();
        } else if (!is_blank(c)) {
            pending.push_back(take_word(--at));
        }
    }
    if (!open_lists.empty()) {
        source.fail(likeliest_unclosed(pending, open_lists), "a ')' is missing in the list that opens here");
    }
    take_root(pending, stray_closers);
}

// Planners also read "? x" as "?x", and "*#t" as two words.
Node Syntax::take_word(std::size_t& at) {
    const auto offset = static_cast<std::uint32_t>(at);
    const std::string_view text = lowered_;
    if (const std::size_t name = text[at] == '?' ? text.find_first_not_of(" \t", at + 1) : at;
        name > at + 1 && name < text.size() && text[name] >= 'a' && text[name] <= 'z') {
        at = name - 1;
        lowered_[at] = '?';
    }
    const std::size_t first = at++;
    while (at < text.size() && !ends_word(text[at]) && !(text[at] == '#' && text[at - 1] == '*')) {
        ++at;
    }
    return {.word = text.substr(first, at - first), .offset = offset};
}

void Syntax::take_root(std::span<const Node> top_level, std::span<const std::uint32_t> stray_closers) {
    if (!top_level.empty() && top_level.front().head() == "in-package") {  // A relic of Lisp in the oldest domains.
        top_level = top_level.subspan(1);
    }
    if (top_level.empty()) {
        source_.fail(0, "expected (define ...), but the file holds no PDDL");
    }
    root_ = top_level.front();
    if (root_.head() != "define") {
        fail(root_, "expected (define ...); the files go in the order DOMAIN PROBLEM PLAN");
    }
    if (!stray_closers.empty() && stray_closers.front() < root_.offset) {
        source_.fail(stray_closers.front(), "this ')' closes nothing");
    }
    // A list after the definition was probably meant to be inside it. So was a word that a ')' follows.
    const std::span<const Node> rest = top_level.subspan(1);
    if (std::ranges::any_of(rest, &Node::is_list) ||
        (!rest.empty() && !stray_closers.empty() && rest.front().offset < stray_closers.back())) {
        fail(rest.front(), "this stands after the end of (define ...); is there a ')' too many before it?");
    }
    if (!stray_closers.empty() || !rest.empty()) {
        stray_offset_ = stray_closers.empty() ? rest.front().offset : stray_closers.front();
    }
}

std::vector<std::string> Syntax::notices() const {
    if (!stray_offset_) {
        return {};
    }
    return {fmt::format("{}: {} after the end of (define ...); skipped", source_.position(*stray_offset_),
                        lowered_[*stray_offset_] == ')' ? "a ')' too many" : "text")};
}

// Blocks never grow past their first capacity, so that nodes can point at their items.
const Node* Syntax::store(std::span<const Node> items) {
    constexpr std::size_t block_size = 4096;
    if (blocks_.empty() || blocks_.back().capacity() - blocks_.back().size() < items.size()) {
        blocks_.emplace_back().reserve(std::max(block_size, items.size()));
    }
    std::vector<Node>& block = blocks_.back();
    block.insert(block.end(), items.begin(), items.end());
    return block.data() + (block.size() - items.size());
}

void Syntax::refuse(const Node& node, std::string_view construct) const {
    fail(node, fmt::format("not supported: {}", construct));
}

void Syntax::expect_list(const Node& node, std::size_t size, std::string_view form) const {
    if (!node.is_list() || node.size != size) {
        fail(node, fmt::format("expected {}", form));
    }
}

std::string_view Syntax::expect_name(const Node& node, std::string_view what) const {
    if (node.is_list() || node.word.starts_with('?') || node.word.starts_with(':')) {
        fail(node, fmt::format("expected the name of {}", what));
    }
    return node.word;
}

}  // namespace leeway::pddl
