// Gives the tests the page for any summary: it writes that to a second argument, or else serves it on a free port.

#include <exception>
#include <iostream>

#include "leeway/dispatcher/web/exhibit.h"
#include "leeway/support/files.h"

int main(int argc, char** argv) {
    try {
        const std::string summary = leeway::read_file(argc > 1 ? argv[1] : "");
        if (argc > 2) {
            leeway::write_file(argv[2], leeway::web::write_monte_carlo_page(summary));
        } else {
            leeway::web::serve_monte_carlo(summary, {});
        }
        return 0;
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 2;
    }
}
