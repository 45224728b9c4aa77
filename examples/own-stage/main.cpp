#include <penstock/penstock.hpp>

#include "word_count.hpp"

int main(int argc, char** argv) {
    return penstock::run_program(argc, argv, {word_count_spec()});
}
