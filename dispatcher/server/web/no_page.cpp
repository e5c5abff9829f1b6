#include "leeway/dispatcher/server/web/page.h"
#include "leeway/support/left_out.h"

namespace leeway::web {

std::string write_page(std::string_view /*json*/) {
    return served_policy();
}

std::string api_description() {
    return served_policy();
}

std::string served_policy() {
    refuse_without("the web page", {"Chart.js", "libjs-chart.js", "LEEWAY_WEB"});
}

}  // namespace leeway::web
