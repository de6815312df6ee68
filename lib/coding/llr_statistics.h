// SPDX-License-Identifier: GPL-3.0-or-later
// What LLRs claim about themselves, and whether a decoded word bears it out.
#pragma once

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
        const double size = std::abs(llr) * per_nat + 0.5;
        const moments& claim = table[size < entries - 1 ? static_cast<int>(size) : entries - 1];
        d_sum.mean += claim.mean;
        d_sum.variance += claim.variance;
    }

    double mean() const { return d_sum.mean; }
    double deviation() const { return std::sqrt(d_sum.variance); }

private:
    struct moments {
        float mean;
        float variance;
    };
    static constexpr int per_nat = 16;
    static constexpr int entries = 16 * per_nat;
    static const std::array<moments, entries> table;

    moments d_sum{};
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
