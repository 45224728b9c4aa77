#pragma once

#include <penstock/penstock.hpp>

penstock::stage_spec word_count_spec();
