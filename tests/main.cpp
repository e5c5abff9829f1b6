#define CATCH_CONFIG_RUNNER
#include "catch.h"

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): to end the tests is right.
    return Catch::Session().run(argc, argv);
}
