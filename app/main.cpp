#include <penstock/app/program.hpp>

int main(int argc, char** argv) {
    return penstock::run_program(argc, argv);
}
