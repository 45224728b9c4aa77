#include "platform/http/transport.hpp"

#include <new>
#include <tuple>

#include <boost/asio/ssl/stream.hpp>

#include "platform/log.hpp"

namespace penstock::http {
namespace {

namespace asio = boost::asio;
using boost::system::error_code;

auto reporting_to(transport::completion done) {
    return [done = std::move(done)](const error_code& error, std::size_t count) mutable {
        done(error ? 0 : count);
    };
}

void shut_down(tcp_socket& socket) {
    error_code ignored;
    std::ignore = socket.shutdown(tcp_socket::shutdown_send, ignored);
}

void close_quietly(tcp_socket& socket) {
    error_code ignored;
    std::ignore = socket.close(ignored);
}

class plain final : public transport {
public:
    explicit plain(tcp_socket socket) : socket_(std::move(socket)) {}

    void read_some(std::span<char> into, completion done) override {
        socket_.async_read_some(asio::buffer(into.data(), into.size()),
                                reporting_to(std::move(done)));
    }

    void write_some(std::string_view text, completion done) override {
        socket_.async_write_some(asio::buffer(text), reporting_to(std::move(done)));
    }

    void finish_writing(callback<> done) override {
        shut_down(socket_);
        done();
    }

    void close() override { close_quietly(socket_); }

private:
    tcp_socket socket_;
};

SSL* new_session(const tls_identity& identity) {
    auto* const session = SSL_new(identity.native());
    if (session == nullptr) {
        throw std::bad_alloc();
    }
    return session;
}

class encrypted final : public transport {
public:
    encrypted(tcp_socket socket, const tls_identity& identity)
        : stream_(std::move(socket), new_session(identity)) {}

    void read_some(std::span<char> into, completion done) override {
        const auto buffer = asio::buffer(into.data(), into.size());
        if (!std::exchange(has_begun_, true)) {
            shake_hands(into, std::move(done));
        } else if (has_finished_) {
            stream_.next_layer().async_read_some(buffer, reporting_to(std::move(done)));
        } else {
            stream_.async_read_some(buffer, reporting_to(std::move(done)));
        }
    }

    void write_some(std::string_view text, completion done) override {
        stream_.async_write_some(asio::buffer(text), reporting_to(std::move(done)));
    }

    void finish_writing(callback<> done) override {
        has_finished_ = true;
        // Otherwise OpenSSL waits for the client's close_notify, and fails on a body before it.
        SSL_set_shutdown(stream_.native_handle(), SSL_RECEIVED_SHUTDOWN);
        stream_.async_shutdown([this, done = std::move(done)](const error_code& /*gone*/) mutable {
            shut_down(stream_.next_layer());
            done();
        });
    }

    void close() override { close_quietly(stream_.next_layer()); }

private:
    void shake_hands(std::span<char> into, completion done) {
        stream_.async_handshake(
            asio::ssl::stream_base::server,
            [this, into, done = std::move(done)](const error_code& error) mutable {
                if (!error) {
                    read_some(into, std::move(done));
                    return;
                }
                // A probe that only opens the port fails in another category.
                if (error.category() == asio::error::get_ssl_category()) {
                    static log::throttle warnings;
                    warnings.warning("a client's TLS handshake failed: " + error.message());
                }
                done(0);
            });
    }

    asio::ssl::stream<tcp_socket> stream_;
    bool has_begun_ = false;
    bool has_finished_ = false;
};

}  // namespace

std::unique_ptr<transport> plain_transport(tcp_socket socket) {
    return std::make_unique<plain>(std::move(socket));
}

std::unique_ptr<transport> tls_transport(tcp_socket socket, const tls_identity& identity) {
    return std::make_unique<encrypted>(std::move(socket), identity);
}

}  // namespace penstock::http
