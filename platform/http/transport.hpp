#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string_view>
#include <utility>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>

#include "platform/executor.hpp"
#include "platform/http/tls_identity.hpp"

namespace penstock::http {

using tcp_socket =
    boost::asio::basic_stream_socket<boost::asio::ip::tcp, boost::asio::io_context::executor_type>;

/// The bytes of one connection, in the clear or under TLS. One read and one write may be under way
/// at a time. Each `done` must keep the transport alive.
class transport {
public:
    /// Gets the number of bytes, which is 0 if the connection has ended.
    using completion = callback<std::size_t>;

    virtual ~transport() = default;

    virtual void read_some(std::span<char> into, completion done) = 0;
    virtual void write_some(std::string_view text, completion done) = 0;
    /// Tells the client that nothing more comes. What is read after that is fit only to discard.
    virtual void finish_writing(callback<> done) = 0;
    virtual void close() = 0;
};

std::unique_ptr<transport> plain_transport(tcp_socket socket);
/// The first read makes the handshake.
std::unique_ptr<transport> tls_transport(tcp_socket socket, const tls_identity& identity);

}  // namespace penstock::http
