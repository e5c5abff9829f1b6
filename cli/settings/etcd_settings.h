#pragma once

#include <chrono>
#include <string>
#include <string_view>

// How to reach etcd. Reading these opens no file.
namespace leeway::cli {

struct EtcdSettings {
    std::string user;
    std::string password_file;
    bool uses_tls = false;
    std::string authority;
    std::string certificate;
    std::string key;
    std::chrono::seconds lease{3};
};

// Returns whether the key is its own. Throws InputError.
bool set_etcd(EtcdSettings& etcd, std::string_view key, std::string_view text);
// Makes its paths count from the folder of that file.
void anchor_paths(EtcdSettings& etcd, const std::string& file);

}  // namespace leeway::cli
