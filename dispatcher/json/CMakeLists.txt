# One JSON object on a line, as the protocol, the trace and etcd have it.
leeway_library(json message_reader.cpp message_writer.cpp)
target_link_libraries(leeway_json PUBLIC leeway::stn PRIVATE fmt::fmt)
