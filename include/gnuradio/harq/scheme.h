// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/harq/code.h>
#include <gnuradio/harq/ldpc.h>
#include <gnuradio/harq/order.h>

#include <optional>
#include <stdexcept>

namespace gr::harq {

//! What follows a NACK of the last increment.
enum class after_last : std::uint8_t {
    restart, //!< send the increments again and forget the LLRs
    combine, //!< send them again and add the LLRs
    give_up, //!< report the message lost
};

struct stopping_rule {
    static constexpr double min_epsilon = 1e-15;
    static constexpr int max_crc_bits = 32;
    static constexpr int max_check_bits = 64;
    static constexpr int default_list_size = 256;
    static constexpr int max_list_size = 1 << 20;
    static constexpr int max_request_bits = 8;

    //! The target probability of an undetected error.
    double epsilon = 1e-3;
    //! Accept at this word error probability instead of epsilon, which then holds only on average.
    std::optional<double> threshold;
    //! Accept when this CRC, in Koopman's notation, checks. It takes the code's last input bits.
    std::optional<std::int64_t> crc;
    //! Accept a likely word that passes this many check bits, which are drawn anew for each
    //! message and take the code's last input bits. Epsilon then holds for any LLRs.
    std::optional<std::int64_t> check_bits{};
    //! With check bits or a CRC, the most words that one attempt tests. Only the receiver applies
    //! it. A CRC's default is 1.
    std::optional<std::int64_t> list_size{};
    //! What the CRC's remainder is XORed with. The default is all ones.
    std::optional<std::int64_t> crc_mask{};
    //! The receiver feeds back a hash of its likeliest word, and the sender confirms or denies it.
    //! Epsilon sets the hash's length, so both ends must then share it.
    bool confirm = false;
    //! Each NACK says in so many bits how many increments to send as one.
    std::optional<std::int64_t> request_bits{};
};

//! The part of the order that one attempt sends.
struct span {
    int offset;
    int length;
};

//! Everything that both ends of a link must share. Immutable, and checked when made.
class scheme
{
public:
    //! Of one round. An order may repeat positions, so it can outgrow the mother codeword.
    static constexpr int max_symbols = 65535;

    //! Throws std::invalid_argument, naming the cause, if the parts do not fit together.
    scheme(harq::code mother,
           const std::vector<std::int64_t>& positions,
           const std::vector<std::int64_t>& increments,
           stopping_rule rule = {},
           harq::after_last policy = harq::after_last::restart,
           std::uint32_t inverted = 0);
    //! With any code, such as ldpc()'s. All but convolutional ones need check bits or a CRC.
    scheme(std::shared_ptr<const mother_code> mother,
           const std::vector<std::int64_t>& positions,
           const std::vector<std::int64_t>& increments,
           stopping_rule rule,
           harq::after_last policy = harq::after_last::restart,
           std::uint32_t inverted = 0);

    const mother_code& mother() const { return *d_mother; }
    //! Throws std::invalid_argument unless the code is a convolutional one.
    const harq::code& code() const
    {
        if (d_trellis == nullptr) {
            throw std::invalid_argument(
                "this needs a trellis, which only a convolutional code has");
        }
        return *d_trellis;
    }
    //! Bit j is set if generator j's output is sent inverted. code() knows nothing of that.
    std::uint32_t inverted() const { return d_inverted; }
    bool inverts(std::uint32_t position) const
    {
        return d_inverted != 0 && ((d_inverted >> (position % code().outputs())) & 1) != 0;
    }
    //! Message bits, without the CRC or the check bits.
    int k() const { return d_k; }
    //! A payload is k bits, most significant first, padded with zeros to whole bytes.
    int payload_bytes() const { return (d_k + 7) / 8; }
    //! The positions that the increments send.
    const harq::order& order() const { return d_order; }
    int increments() const { return static_cast<int>(d_spans.size()); }
    const stopping_rule& rule() const { return d_rule; }
    double threshold() const { return d_rule.threshold.value_or(d_rule.epsilon); }
    harq::after_last after_last() const { return d_after_last; }

    //! With confirmation: the bits of a proposal, and the symbols of the shortest answer.
    int hash_bits() const { return d_hash_bits; }
    int answer_symbols() const { return d_answer_symbols; }

    //! The same link with another target, and no threshold. Throws if the rule cannot keep it.
    scheme with_epsilon(double epsilon) const;

    //! Attempts count from 0, and on through the repeats.
    harq::span span(std::uint32_t attempt) const { return d_spans[attempt % d_spans.size()]; }
    //! How many symbols of a message come before an attempt's own.
    std::uint64_t symbols_before(std::uint32_t attempt) const
    {
        return attempt / d_spans.size() * d_order.size() + span(attempt).offset;
    }
    //! With fewer symbols than this, two messages look the same.
    int identifying_prefix() const { return d_identifying_prefix; }

    //! Equal for two schemes that can talk to each other, on every platform.
    std::uint32_t fingerprint() const { return d_fingerprint; }

private:
    std::uint32_t hashed() const;

    std::shared_ptr<const mother_code> d_mother;
    const harq::code* d_trellis;
    int d_k;
    harq::order d_order;
    std::vector<harq::span> d_spans;
    stopping_rule d_rule;
    harq::after_last d_after_last;
    std::uint32_t d_inverted;
    int d_hash_bits = 0;
    int d_answer_symbols = 4;
    int d_identifying_prefix;
    std::uint32_t d_fingerprint;
};

} // namespace gr::harq
