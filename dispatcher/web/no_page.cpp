#include "leeway/dispatcher/web/page.h"
#include "leeway/support/errors.h"

namespace leeway::web {

std::string write_page(std::string_view /*json*/) {
    return served_policy();
}

std::string served_policy() {
    throw EnvironmentError(
        "the web page needs Chart.js, and this Leeway was built without it; install libjs-chart.js, and build with "
        "-DLEEWAY_WEB=ON");
}

}  // namespace leeway::web
