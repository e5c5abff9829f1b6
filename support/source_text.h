#pragma once

#include <cstddef>
#include <string>
#include <string_view>

// Public. Input text, from a file or from memory.
namespace leeway {

// The decoded text of a user's file, with positions for error messages.
class SourceText {
public:
    // Decodes UTF-8, UTF-16 or, failing those, Latin-1. The result is UTF-8 with no byte-order mark, "\n" for every
    // line end and " " for every non-breaking space. `name` is what messages call the text, and `first_line` is
    // the line number at which the text begins in that file.
    SourceText(std::string name, std::string bytes, std::size_t first_line = 1);
    // Throws InputError if the file cannot be read, or is longer than 1 GiB.
    static SourceText read(const std::string& path);

    const std::string& name() const { return name_; }
    const std::string& text() const { return text_; }

    // Returns "file:line:column" for a byte of `text()`. It scans the text, so use it only for messages.
    std::string position(std::size_t offset) const;
    // The place where the last scan ended. With a bookmark, positions in ascending order take one scan in total.
    struct Bookmark {
        std::size_t offset = 0;
        std::size_t lines = 0;
        std::size_t columns = 0;
    };
    std::string position(std::size_t offset, Bookmark& last) const;

    // Throws an InputError with the position, the message, and the line with a caret under that byte.
    [[noreturn]] void fail(std::size_t offset, std::string_view message) const;

private:
    std::string name_;
    std::string text_;
    std::size_t first_line_;
};

}  // namespace leeway
