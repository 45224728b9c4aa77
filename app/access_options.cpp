#include "app/access_options.hpp"

#include <fcntl.h>

#include <algorithm>
#include <array>
#include <system_error>

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include "platform/file_descriptor.hpp"
#include "record/errors.hpp"
#include "record/text.hpp"

namespace penstock {
namespace {

constexpr std::size_t shortest_token = 16;
constexpr std::size_t longest_token = 4096;

struct access_section {
    node tokens;
    bool allow_anonymous = false;
    std::vector<plain_name> hosts;
};

option_set<access_section> access_keys() {
    return option_set<access_section>()
        .optional(
            "tokens", &access_section::tokens,
            "A list of bearer tokens. If there is one, all routes but those of health need one.")
        .optional("allow_anonymous", &access_section::allow_anonymous,
                  "Allows an address other than loopback without tokens, so that whoever reaches "
                  "it may do everything.")
        .optional("hosts", &access_section::hosts,
                  "The names that clients may call the server by, besides `localhost` and "
                  "addresses.");
}

struct token_entry {
    std::optional<std::string> token;
    std::optional<std::string> file;
    std::vector<scope> scopes;
};

option_set<token_entry> token_keys() {
    return option_set<token_entry>()
        .optional("token", &token_entry::token, "The token, usually as `${VARIABLE}`.")
        .optional("file", &token_entry::file, "A file that holds the token, in place of `token`.")
        .required("scopes", &token_entry::scopes,
                  "What the token may do: `push`, `read`, or `admin`, which includes both.");
}

struct tls_section {
    std::string certificate;
    std::string key;
};

option_set<tls_section> tls_keys() {
    return option_set<tls_section>()
        .required("certificate", &tls_section::certificate,
                  "A PEM file with the server's certificate, and then any intermediate ones.")
        .required("key", &tls_section::key,
                  "A PEM file with its private key, without a passphrase.");
}

/// The usual error would show what was found, which may be a token.
void expect_discreetly(const node& source, node::kind wanted) {
    if (source.type != wanted && source.type != node::kind::null) {
        throw config_error(source.where,
                           R"(write tokens as in tokens: [{token: "${TOKEN}", scopes: [read]}])");
    }
}

std::string read_token_file(const std::string& path) {
    std::string text;
    try {
        const auto file = file_descriptor::open(path, O_RDONLY);
        std::array<char, longest_token> buffer{};
        for (std::size_t count = 1; count > 0 && text.size() <= longest_token;) {
            count = file.read_some(buffer);
            text.append(buffer.data(), count);
        }
    } catch (const std::system_error& fault) {
        throw bad_input(
            fmt::format("cannot read the token file {}: {}", path, fault.code().message()));
    }
    return text;
}

access_token read_token(const node& source) {
    expect_discreetly(source, node::kind::map);
    const auto entry = token_keys().read(source);
    if (entry.token.has_value() == entry.file.has_value()) {
        throw bad_input(R"(a token needs either "token" or "file")");
    }
    if (entry.scopes.empty()) {
        throw bad_input("a token needs a scope: push, read or admin");
    }
    const auto whole = entry.file ? read_token_file(*entry.file) : entry.token.value_or("");
    const auto text = trim(whole);
    if (text.size() < shortest_token || text.size() > longest_token ||
        !std::ranges::all_of(text, absl::ascii_isgraph)) {
        throw bad_input(
            fmt::format("a token must be {} to {} characters of ASCII, without spaces; "
                        "`openssl rand -hex 32` makes one",
                        shortest_token, longest_token));
    }
    return {secret(text), entry.scopes};
}

}  // namespace

access_options read_access_options(const node& source) {
    expect_discreetly(source, node::kind::map);
    const auto section = access_keys().read(source);
    expect_discreetly(section.tokens, node::kind::list);
    access_options options{.allow_anonymous = section.allow_anonymous};
    std::ranges::transform(section.hosts, std::back_inserter(options.hosts), &plain_name::text);
    for (const auto& item : section.tokens.items) {
        try {
            auto token = read_token(item);
            if (std::ranges::count(options.tokens, token.value, &access_token::value) > 0) {
                throw bad_input("this token is the same as an earlier one");
            }
            options.tokens.push_back(std::move(token));
        } catch (...) {
            rethrow_at(item.where);
        }
    }
    if (options.allow_anonymous && !options.tokens.empty()) {
        throw config_error(source.where,
                           R"("allow_anonymous" and "tokens" contradict each other; remove one)");
    }
    return options;
}

std::optional<http::tls_identity> read_tls(const node& source) {
    if (source.type == node::kind::null) {
        return std::nullopt;
    }
    const auto section = tls_keys().read(source.expect(node::kind::map));
    try {
        return http::tls_identity(section.certificate, section.key);
    } catch (...) {
        rethrow_at(source.where);
    }
}

std::vector<option_info> access_reference() {
    return access_keys().info();
}

std::vector<option_info> token_reference() {
    return token_keys().info();
}

std::vector<option_info> tls_reference() {
    return tls_keys().info();
}

}  // namespace penstock
