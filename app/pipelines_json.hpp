#pragma once

#include <string>

namespace penstock {

class service;

/// The router's rules and each pipeline's stages, with what this process has counted at them, as
/// `GET /api/pipelines` shows them. Does not block.
std::string pipelines_json(const service& subject);

}  // namespace penstock
