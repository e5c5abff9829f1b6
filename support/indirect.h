#pragma once

#include <memory>
#include <utility>

namespace leeway {

// A value on the heap, like C++26's std::indirect. Its address stays through a move, and through a copy onto it.
template <class Value>
class Indirect {
public:
    template <class... Arguments>
    explicit Indirect(std::in_place_t /*tag*/, Arguments&&... arguments)
        : value_(std::make_unique<Value>(std::forward<Arguments>(arguments)...)) {}
    Indirect(const Indirect& other) : value_(std::make_unique<Value>(*other)) {}
    Indirect(Indirect&& other) noexcept = default;
    Indirect& operator=(const Indirect& other) {
        if (this != &other) {
            *value_ = *other;
        }
        return *this;
    }
    Indirect& operator=(Indirect&& other) noexcept = default;
    ~Indirect() = default;

    Value& operator*() { return *value_; }
    const Value& operator*() const { return *value_; }
    Value* operator->() { return value_.get(); }
    const Value* operator->() const { return value_.get(); }

private:
    std::unique_ptr<Value> value_;
};

}  // namespace leeway
