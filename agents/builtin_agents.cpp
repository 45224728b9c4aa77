#include "agents/agent.hpp"

namespace penstock {
namespace agents {

agent_spec files_spec();

}  // namespace agents

std::vector<agent_spec> builtin_agents() {
    return {agents::files_spec()};
}

}  // namespace penstock
