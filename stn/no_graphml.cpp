#include "leeway/stn/public_formats.h"
#include "leeway/support/left_out.h"

namespace leeway::stn {

NamedNetwork read_graphml(const SourceText& source, std::vector<RandomDuration>* /*durations*/) {
    refuse_without(source.name() + ": this is XML, and GraphML", {"pugixml", "libpugixml-dev", "LEEWAY_GRAPHML"});
}

}  // namespace leeway::stn
