#pragma once

#include <unistd.h>

#include <utility>

namespace leeway {

// Owns a file descriptor. A negative number stands for none.
class Descriptor {
public:
    explicit Descriptor(int number = -1) : number_(number) {}
    Descriptor(const Descriptor&) = delete;
    Descriptor& operator=(const Descriptor&) = delete;
    ~Descriptor() { reset(); }

    int number() const { return number_; }

    int release() { return std::exchange(number_, -1); }

    void reset(int number = -1) {
        if (const int old = std::exchange(number_, number); old >= 0) {
            ::close(old);
        }
    }

private:
    int number_;
};

}  // namespace leeway
