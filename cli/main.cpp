#include "leeway/cli/program.h"

int main(int argc, char** argv) {
    return static_cast<int>(leeway::cli::run_program(argc, argv));
}
