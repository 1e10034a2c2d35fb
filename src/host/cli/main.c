#include "cli/cli.h"

int main(int argc, char **argv) {
    bool failed = false;
    return cli_main(argc, argv, NULL, false, &failed);
}
