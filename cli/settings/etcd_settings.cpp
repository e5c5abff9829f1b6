#include "leeway/cli/settings/etcd_settings.h"

#include <map>

#include "leeway/cli/settings/values.h"
#include "leeway/support/secrets.h"

namespace leeway::cli {

bool set_etcd(EtcdSettings& etcd, std::string_view key, std::string_view text) {
    const std::map<std::string_view, std::string*> texts{{"etcd_user", &etcd.user},
                                                         {"etcd_password_file", &etcd.password_file},
                                                         {"etcd_ca", &etcd.authority},
                                                         {"etcd_cert", &etcd.certificate},
                                                         {"etcd_key", &etcd.key}};
    if (texts.contains(key)) {
        if (text.empty()) {
            throw InputError("it is empty");
        }
        *texts.at(key) = text;
    } else if (key == "etcd_tls") {
        etcd.uses_tls = choice_from(text, {"true", "false"}) == 0;
    } else if (key == "lease") {
        etcd.lease = std::chrono::seconds(count_from(text, 1, 3600));
    } else {
        return false;
    }
    return true;
}

void anchor_paths(EtcdSettings& etcd, const std::string& file) {
    for (std::string* path : {&etcd.password_file, &etcd.authority, &etcd.certificate, &etcd.key}) {
        *path = beside(file, *path);
    }
}

}  // namespace leeway::cli
