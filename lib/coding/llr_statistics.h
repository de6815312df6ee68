// SPDX-License-Identifier: GPL-3.0-or-later
// What LLRs claim about themselves, and whether a decoded word bears it out.
#pragma once

#include "coding/bits.h"

#include <array>
#include <cmath>
#include <cstdint>

namespace gr::harq {

//! The chance that a true LLR has the wrong sign.
inline double flip_probability(double llr) { return 1 / (1 + std::exp(std::abs(llr))); }

//! The information density of code bits, in bits, if their LLRs are true.
class claimed_information
{
public:
    void add(double llr)
    {
        // As whole numbers, floats of one sign keep their order, and min() takes no branch.
        const float size = static_cast<float>(std::abs(llr)) * per_nat + 0.5F;
        const auto least = std::min(same_bits<std::uint32_t>(size),
                                    same_bits<std::uint32_t>(float{ entries - 1 }));
        d_sums += table[static_cast<int>(same_bits<float>(least))];
    }

    double mean() const { return static_cast<std::uint32_t>(d_sums) / unit; }
    double deviation() const { return std::sqrt(static_cast<double>(d_sums >> 32) / unit); }

private:
    //! Leaves room for 2^17 values.
    static constexpr double unit = 1 << 15;
    static constexpr int per_nat = 16;
    static constexpr int entries = 16 * per_nat;
    //! The mean in the low half, and the variance in the high half.
    static const std::array<std::uint64_t, entries> table;

    std::uint64_t d_sums = 0;
};

/*!
 * Notices LLRs that are far surer than the words decoded from them allow.
 *
 * It is Page's sequential test of "each value is a third of its stated size" against "each is
 * true". With true values and the right words, a run of evidence starts at a given word and
 * reaches the alarm with a probability below e^-alarm_level, which is 1e-13.
 */
class contradiction_watch
{
public:
    static constexpr double alarm_level = 30;
    static const char* const advice;

    //! The log likelihood ratio that a codeword and its LLRs give the test.
    static double evidence(const std::uint8_t* word, const double* llr, int length);

    //! True if this raises the alarm. The test then starts anew.
    bool add(double evidence)
    {
        d_evidence = std::max(d_evidence + evidence, 0.0);
        const bool alarm = d_evidence >= alarm_level;
        d_evidence = alarm ? 0 : d_evidence;
        return alarm;
    }

private:
    double d_evidence = 0;
};

} // namespace gr::harq
