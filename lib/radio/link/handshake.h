// SPDX-License-Identifier: GPL-3.0-or-later
// Opening a session, in any air format: a caller sends `open`, and a callee answers it.
#pragma once

#include "coding/random.h"
#include "link_options.h"
#include "wire_format.h"

#include <array>
#include <deque>

namespace gr::harq::link {

//! Transceivers draw a number from here up. Every other node of this release is `one_way`, and
//! those of earlier releases say 0.
constexpr std::uint32_t first_transceiver = 1U << 23U, one_way = 1;

constexpr std::size_t longest_handshake_bits(bool with_key)
{
    return max_handshake_bits - (with_key ? 0 : 8 * noise_handshake::overhead);
}

//! What an `open` says.
struct call {
    unsigned version = 3;
    //! A random number or, before format 3, the session's number.
    std::uint64_t nonce = 0;
    std::uint32_t fingerprint = 0;
    std::size_t lanes = 0;
    std::optional<int> station{};
    //! The name of a session that the sender would rather go on with.
    std::optional<std::uint64_t> previous{};
    std::uint32_t node = 0;
    //! The only transceiver that is to answer. Another may wrongly take the caller for its peer.
    std::optional<std::uint32_t> peer{};
    unsigned tries = 0;
    //! The receiver that has offered `previous` is to answer again, after all others.
    bool roll_call = false;
    //! With a key, the handshake's first message.
    octets noise{};

    frame to_frame(const identity& link, header_mcs which, bool exclusive) const;
    //! Nothing unless it is an `open` of this link.
    static std::optional<call> read(const frame& heard, const identity& link);
};

//! What two ends have agreed on.
struct agreement {
    wire_format::sptr wire;
    //! The other end's number. The older formats cannot tell nodes apart.
    std::optional<std::uint32_t> node{};
    //! From the receiver's application.
    std::vector<std::uint8_t> note{};
    bool hears_greeting = false;
    //! The user chose the session's number, so another sender may have it too.
    bool chosen = false;
    //! Null without a key.
    std::shared_ptr<packet_cipher> cipher{};
};

class caller
{
public:
    enum class result : std::uint8_t {
        nothing,
        welcome,
        wait,
        other_scheme,
        link_taken,
        number_in_use
    };

    //! The scheme and the options must outlive it. `number` is for the older formats.
    caller(const scheme& shared,
           const link_options& options,
           call request,
           std::optional<std::uint32_t> number,
           split_mix& random);

    //! One `open` for each format that it would speak.
    std::vector<frame> opens(header_mcs which, std::optional<std::uint32_t> peer);
    unsigned tries() const { return d_request.tries; }
    //! The first of those will have left by then.
    void leaves_at(double time) { d_left_at[tries() % d_left_at.size()] = time; }
    //! The same for the one that this answers, if that measures the round trip.
    std::optional<double> left_at(const frame_header& answer) const;

    result hear(const frame& other);
    const std::optional<agreement>& offer() const { return d_offer; }

    //! A stream that went to a neighbour's receiver would be taken there for its own. So without a
    //! name, it listens to whole turns, and goes on only if it is alone with one receiver.
    bool exclusive() const;
    enum class census : std::uint8_t { open, alone, crowded };
    census end_turn();
    //! A burst in this turn could not be read, and may have been another receiver's answer.
    void miss_burst() { d_missed = true; }

private:
    result hear_keyed(const frame& other);
    result hear_numbered(const frame_header& answer);
    result welcomed(agreement terms);

    const scheme& d_scheme;
    const link_options& d_options;
    identity d_link;
    call d_request;
    std::optional<noise_handshake> d_noise;
    std::uint32_t d_number;
    bool d_chosen;
    std::array<double, 16> d_left_at{};
    std::optional<agreement> d_offer;
    bool d_crowded = false, d_roll_answered = false, d_missed = false;
    unsigned d_warnings = 0, d_repeats = 0;
};

class callee
{
public:
    //! An `open` may be a late copy, so it displaces nothing until its sender has used the answer.
    struct welcome {
        call request;
        std::size_t scheme_index = 0;
        wire_format::sptr wire;
        std::shared_ptr<packet_cipher> cipher{};
        //! What follows the offset in its `ready`.
        octets said{};
    };

    callee(const link_options& options, std::uint32_t node, std::uint64_t seed);

    std::optional<call> read(const frame& heard) const { return call::read(heard, d_link); }
    //! It has offered the session that the call would rather go on with.
    bool has_offered(const call& request) const;

    //! These take a reply with its header MCS and SNR, and complete it.
    //! False for a call whose handshake is not sound.
    bool accept(const call& request, const scheme& shared, std::size_t index, frame& reply);
    //! `busy` asks the caller to wait, and `failed` says that the link is taken.
    void answer(const call& request, frame_kind kind, frame& reply) const;

    //! The offer that a frame is the first to use.
    const welcome* find(const frame& heard) const;
    //! Forgets it, and those that it has outdated.
    welcome take(const welcome& used);

    //! Null if there is none.
    welcome* latest_offer() { return d_offers.empty() ? nullptr : &d_offers.back(); }
    identity called_by(const call& request) const;

private:
    std::optional<welcome>
    offer_keyed(const call& request, const scheme& shared, std::size_t index);

    identity d_link;
    std::optional<secret> d_key;
    std::uint32_t d_node;
    std::vector<std::uint8_t> d_note;
    split_mix d_random;
    std::deque<welcome> d_offers;
    std::deque<std::uint64_t> d_numbers; // of the latest few numbered sessions
};

} // namespace gr::harq::link
