// A build tool that writes the man page and the shell completions into a folder.

#include <exception>
#include <iostream>

#include "leeway/support/files.h"
#include "manual.h"

int main(int argc, char** argv) try {
    using namespace leeway;
    if (argc != 2) {
        std::cerr << "usage: leeway_manual FOLDER\n";
        return 2;
    }
    const std::string folder = argv[1];
    const std::vector<cli::Usage> usages = cli::all_usages();
    write_file(folder + "/leeway.1", cli::write_man_page(usages));
    write_file(folder + "/leeway.bash", cli::write_bash_completion(usages));
    write_file(folder + "/leeway.fish", cli::write_fish_completion(usages));
    return 0;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
