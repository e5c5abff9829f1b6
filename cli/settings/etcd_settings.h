#pragma once

#include <chrono>
#include <string>
#include <string_view>

// The settings for connecting to etcd. Parsing them opens no file.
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

// Applies the key if it is an etcd setting, and returns whether it is. Throws InputError.
bool set_etcd(EtcdSettings& etcd, std::string_view key, std::string_view text);
// Resolves relative paths against the folder of `file`.
void anchor_paths(EtcdSettings& etcd, const std::string& file);

}  // namespace leeway::cli
