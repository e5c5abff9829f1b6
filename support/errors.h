#pragma once

#include <stdexcept>

// Public. The exceptions that Leeway throws. An inconsistent network or a failed run is a result, not an exception.
namespace leeway {

// The user's files or arguments are at fault. The message is complete, and says where.
class InputError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

// The machine is at fault: a port in use, a full disk.
class EnvironmentError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

}  // namespace leeway
