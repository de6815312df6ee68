// SPDX-License-Identifier: GPL-3.0-or-later
// What a pre-shared key becomes: Noise_NNpsk0_25519_ChaChaPoly_SHA256 for each session, and keyed
// BLAKE2b for the tags of frames. libsodium has the primitives.
#pragma once

#include "protocol/packet_framing.h"

#include <array>
#include <memory>
#include <string_view>

namespace gr::harq::link {

using secret = std::array<std::uint8_t, 32>;
using octets = std::vector<std::uint8_t>;

//! One for each purpose, so that no key serves two.
secret subkey(const secret& key, std::string_view purpose);
std::uint64_t authenticator(const secret& key, const octets& message);

struct session_keys {
    secret tags;
    std::shared_ptr<packet_cipher> packets;
};

//! One end's part in one handshake. It may be copied, to try several answers to a call.
class noise_handshake
{
public:
    //! What each of the two messages adds to its payload.
    static constexpr std::size_t overhead = 48;

    noise_handshake(const secret& key, const octets& prologue);

    octets write(const octets& payload);
    //! The payload, unless the message is not from a holder of the key.
    std::optional<octets> read(const octets& message);
    //! After both messages.
    session_keys split() const;

private:
    void mix_hash(const std::uint8_t* data, std::size_t size);
    void mix_key(const secret& material);
    bool mix_ephemeral(const secret& sent);

    secret d_hash{}, d_chaining{}, d_key{};
    secret d_own{}, d_theirs{};
    int d_messages = 0;
};

} // namespace gr::harq::link
