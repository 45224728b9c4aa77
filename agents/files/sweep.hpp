#pragma once

#include "agents/files/pass.hpp"

namespace penstock::files {

/// After a complete scan, deletes the known files that it did not see although it could have. If
/// that is suspiciously many and the deletion is `guarded`, it deletes none. The report's problem
/// says what was kept and why.
void sweep(pass& current, bool guarded);

}  // namespace penstock::files
