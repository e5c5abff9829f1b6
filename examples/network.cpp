// leeway::stn alone: when may a kettle be put on, for tea that is ready between minutes 10 and 12?
#include <leeway/stn/consistency.h>

#include <iostream>

using namespace leeway::stn;

int main() try {
    Network network;
    const Timepoint origin = network.add_timepoint();
    const Timepoint kettle = network.add_timepoint();
    const Timepoint tea = network.add_timepoint();
    network.add_exact(kettle, tea, Time::whole(7));
    network.add_min(origin, tea, Time::whole(10));
    network.add_max(origin, tea, Time::whole(12));

    const auto windows = std::get<Windows>(find_windows(network, origin));
    std::cout << "from " << windows.earliest[kettle].text(0) << " to " << windows.latest[kettle].text(0) << '\n';
    return 0;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 2;
}
