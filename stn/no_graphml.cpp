#include "leeway/stn/public_formats.h"

namespace leeway::stn {

NamedNetwork read_graphml(const SourceText& source) {
    source.fail(source.text().find('<'), "this is XML; to read GraphML, build Leeway with -DLEEWAY_GRAPHML=ON");
}

}  // namespace leeway::stn
