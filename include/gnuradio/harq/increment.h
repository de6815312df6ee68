// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::harq {

//! Names the symbols of one attempt. It must reach the receiver whole, beside their LLRs.
struct increment_header {
    //! Of the sender's scheme.
    std::uint32_t fingerprint = 0;
    //! With the message's number, it keys the check bits.
    std::uint32_t session = 0;
    //! Drawn by each sender, so that a receiver never confuses the messages of two.
    std::uint64_t origin = 0;
    std::uint64_t message = 0;
    //! From 0, and on through the rounds.
    std::uint32_t attempt = 0;
};

} // namespace gr::harq
