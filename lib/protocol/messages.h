// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::harq {

constexpr int max_processes = 1024;

//! A sender is never this far ahead of its oldest open message, which bounds the reorder buffer.
constexpr std::uint64_t sequence_window = 4096;

//! Names a message. With the scheme, it keys the check bits.
struct message_key {
    //! A radio link draws one when it opens. Elsewhere it is 0.
    std::uint32_t session = 0;
    std::uint64_t sequence = 0;
};

//! Names the symbols of one transmission.
struct increment_id {
    std::uint32_t process = 0;
    std::uint64_t sequence = 0;
    std::uint32_t attempt = 0;
    //! The sender's oldest open message. Older ones will never be sent again.
    std::uint64_t oldest = 0;
};

struct feedback {
    std::uint32_t process = 0;
    std::uint64_t sequence = 0;
    std::uint32_t attempt = 0;
    bool ack = false;
};

} // namespace gr::harq
