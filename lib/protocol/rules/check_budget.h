// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/harq/scheme.h>

#include <algorithm>
#include <cmath>

namespace gr::harq {

/*!
 * The words that may be tested against one message's check bits: epsilon times 2^m, over all its
 * attempts and rounds. This count alone keeps epsilon.
 *
 * Part is kept back for later attempts, on a schedule that no LLR can move. LLRs
 * that lie then cost symbols and not the message.
 */
class check_budget
{
public:
    explicit check_budget(const scheme& shared)
        : d_check_bits(static_cast<int>(shared.rule().check_bits.value_or(0))),
          d_whole(static_cast<std::int64_t>(
              std::min(std::ldexp(shared.rule().epsilon, d_check_bits), 0x1p50))),
          d_attempts(shared.increments()), d_repeats(shared.after_last() != after_last::give_up)
    {
    }

    //! How many more words may be tested by the end of this attempt.
    std::int64_t available(std::uint32_t attempt) const
    {
        const std::int64_t round = attempt / d_attempts;
        const std::int64_t attempts_left = d_attempts - 1 - attempt % d_attempts;
        const std::int64_t later = kept_after(round + 1);
        // A quarter of the round's share comes free attempt by attempt.
        const double share = static_cast<double>(kept_after(round) - later);
        const auto soon =
            static_cast<std::int64_t>(std::ceil(share / 4 * attempts_left / d_attempts));
        return std::max<std::int64_t>(d_whole - d_spent - later - soon, 0);
    }

    //! So few that each wasted test may cost most of a round.
    bool scarce() const { return d_whole < std::max<std::int64_t>(8, d_attempts / 4); }

    void spend() { ++d_spent; }

    //! The most that the tests so far can have let a wrong word pass.
    double risk() const { return std::ldexp(static_cast<double>(d_spent), -d_check_bits); }

private:
    std::int64_t kept_after(std::int64_t rounds) const
    {
        if (rounds == 0 || !d_repeats) {
            return rounds == 0 ? d_whole : 0;
        }
        // Even a small budget keeps one word for each of the next few rounds.
        return std::max(d_whole / (8 * rounds),
                        std::min<std::int64_t>(d_whole / 2, 4) - rounds + 1);
    }

    int d_check_bits;
    std::int64_t d_whole;
    std::int64_t d_attempts;
    bool d_repeats;
    std::int64_t d_spent = 0;
};

} // namespace gr::harq
