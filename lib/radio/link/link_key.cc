// SPDX-License-Identifier: GPL-3.0-or-later
// The names follow section 5 of the Noise Protocol Framework, revision 34.
#include "link_key.h"

#include <sodium.h>

#include <stdexcept>
#include <utility>

namespace gr::harq::link {
namespace {

constexpr std::size_t tag_bytes = crypto_aead_chacha20poly1305_ietf_ABYTES, number_bytes = 2;
static_assert(packet_cipher::overhead == tag_bytes + number_bytes);

secret hmac(const secret& key, const octets& message)
{
    secret out{};
    crypto_auth_hmacsha256(out.data(), message.data(), message.size(), key.data());
    return out;
}

std::array<secret, 3> hkdf(const secret& chaining, const octets& material)
{
    const secret extracted = hmac(chaining, material);
    std::array<secret, 3> out{};
    octets previous;
    for (std::size_t i = 0; i < out.size(); ++i) {
        previous.push_back(i + 1);
        out[i] = hmac(extracted, previous);
        previous.assign(out[i].begin(), out[i].end());
    }
    return out;
}

std::array<std::uint8_t, 12> nonce_of(std::uint64_t number)
{
    std::array<std::uint8_t, 12> nonce{};
    for (std::size_t i = 4; i < nonce.size(); ++i, number >>= 8U) {
        nonce[i] = number;
    }
    return nonce;
}

//! Appends to `out`. `also` is authenticated with it, and may be null.
void encrypt(
    const secret& key, std::uint64_t number, const secret* also, const octets& plain, octets& out)
{
    const std::size_t first = out.size();
    out.resize(first + plain.size() + tag_bytes);
    crypto_aead_chacha20poly1305_ietf_encrypt(&out[first],
                                              nullptr,
                                              plain.data(),
                                              plain.size(),
                                              also != nullptr ? also->data() : nullptr,
                                              also != nullptr ? also->size() : 0,
                                              nullptr,
                                              nonce_of(number).data(),
                                              key.data());
}

std::optional<octets> decrypt(const secret& key,
                              std::uint64_t number,
                              const secret* also,
                              const octets& in,
                              std::size_t first)
{
    octets plain(in.size() - first); // never empty, so that it has an address
    if (crypto_aead_chacha20poly1305_ietf_decrypt(plain.data(),
                                                  nullptr,
                                                  nullptr,
                                                  &in[first],
                                                  in.size() - first,
                                                  also != nullptr ? also->data() : nullptr,
                                                  also != nullptr ? also->size() : 0,
                                                  nonce_of(number).data(),
                                                  key.data()) != 0) {
        return std::nullopt;
    }
    plain.resize(plain.size() - tag_bytes);
    return plain;
}

//! A packet may be given up, so each carries the low bits of its nonce.
class transport final : public packet_cipher
{
public:
    explicit transport(const secret& key) : d_key(key) {}

    octets seal(const octets& packet) override
    {
        octets sealed{ static_cast<std::uint8_t>(d_next >> 8U), static_cast<std::uint8_t>(d_next) };
        encrypt(d_key, d_next++, nullptr, packet, sealed);
        return sealed;
    }

    std::optional<octets> open(const octets& sealed) override
    {
        if (sealed.size() <= overhead) {
            return std::nullopt;
        }
        const std::uint64_t number =
            d_next + static_cast<std::uint16_t>((sealed[0] << 8U | sealed[1]) - d_next);
        auto packet = decrypt(d_key, number, nullptr, sealed, number_bytes);
        if (packet) {
            d_skipped = number - std::exchange(d_next, number + 1);
        }
        return packet;
    }

    std::uint64_t skipped() const override { return d_skipped; }

private:
    secret d_key;
    std::uint64_t d_next = 0, d_skipped = 0; // one end only seals, and the other only opens
};

} // namespace

secret subkey(const secret& key, std::string_view purpose)
{
    if (sodium_init() < 0) {
        throw std::runtime_error("libsodium cannot start");
    }
    const octets message(purpose.begin(), purpose.end());
    secret out{};
    crypto_generichash(
        out.data(), out.size(), message.data(), message.size(), key.data(), key.size());
    return out;
}

std::uint64_t authenticator(const secret& key, const octets& message)
{
    std::array<std::uint8_t, crypto_generichash_BYTES_MIN> out{};
    crypto_generichash(
        out.data(), out.size(), message.data(), message.size(), key.data(), key.size());
    std::uint64_t first = 0;
    std::for_each_n(
        out.begin(), sizeof first, [&](std::uint8_t each) { first = first << 8U | each; });
    return first;
}

noise_handshake::noise_handshake(const secret& key, const octets& prologue)
{
    constexpr std::string_view protocol = "Noise_NNpsk0_25519_ChaChaPoly_SHA256";
    const octets name(protocol.begin(), protocol.end());
    const secret psk = subkey(key, "gr-harq handshake");
    crypto_hash_sha256(d_hash.data(), name.data(), name.size());
    d_chaining = d_hash;
    mix_hash(prologue.data(), prologue.size());
    const auto [chaining, hashed, unused] = hkdf(d_chaining, { psk.begin(), psk.end() });
    d_chaining = chaining;
    mix_hash(hashed.data(), hashed.size());
}

void noise_handshake::mix_hash(const std::uint8_t* data, std::size_t size)
{
    octets both(d_hash.begin(), d_hash.end());
    both.insert(both.end(), data, data + size);
    crypto_hash_sha256(d_hash.data(), both.data(), both.size());
}

void noise_handshake::mix_key(const secret& material)
{
    const auto derived = hkdf(d_chaining, { material.begin(), material.end() });
    d_chaining = derived[0];
    d_key = derived[1];
}

// The token e, and in the second message also ee.
bool noise_handshake::mix_ephemeral(const secret& sent)
{
    mix_hash(sent.data(), sent.size());
    mix_key(sent);
    if (++d_messages == 2) {
        secret shared{};
        if (crypto_scalarmult(shared.data(), d_own.data(), d_theirs.data()) != 0) {
            return false;
        }
        mix_key(shared);
    }
    return true;
}

octets noise_handshake::write(const octets& payload)
{
    secret sent{};
    randombytes_buf(d_own.data(), d_own.size());
    crypto_scalarmult_base(sent.data(), d_own.data());
    if (!mix_ephemeral(sent)) {
        return {};
    }
    octets message(sent.begin(), sent.end());
    encrypt(d_key, 0, &d_hash, payload, message);
    mix_hash(&message[sent.size()], message.size() - sent.size());
    return message;
}

std::optional<octets> noise_handshake::read(const octets& message)
{
    if (message.size() < overhead) {
        return std::nullopt;
    }
    std::copy_n(message.begin(), d_theirs.size(), d_theirs.begin());
    auto payload = mix_ephemeral(d_theirs) ? decrypt(d_key, 0, &d_hash, message, d_theirs.size())
                                           : std::nullopt;
    mix_hash(&message[d_theirs.size()], message.size() - d_theirs.size());
    return payload;
}

// A session's packets go one way, so the key of the other is free for the tags.
session_keys noise_handshake::split() const
{
    const auto keys = hkdf(d_chaining, {});
    return { keys[1], std::make_shared<transport>(keys[0]) };
}

} // namespace gr::harq::link
