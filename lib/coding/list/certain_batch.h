// SPDX-License-Identifier: GPL-3.0-or-later
// The Viterbi algorithm in 16 bits for a terminated code, with one message in each SIMD lane, and
// a proof that rounding has not changed the words.
#pragma once

#include "coding/simd/aligned_array.h"
#include <gnuradio/harq/code.h>

#include <bitset>

namespace gr::harq {

class certain_batch
{
public:
    static constexpr int size = 16;

    //! Longer words get too few units for a nat, and larger trellises outgrow the cache.
    static bool suits(const code& mother)
    {
        return !mother.tail_biting() && mother.length() <= 512 && mother.outputs() <= 4 &&
               mother.steps() * mother.states() <= 20000;
    }

    explicit certain_batch(const code& mother);

    //! Writes a word for each of up to `size` rows of LLRs of any scale, and says which of them are
    //! certainly the maximum-likelihood word.
    std::bitset<size> find(const double* llr, int count, std::uint8_t* bits);

    //! A cost is the sum of the sizes of the LLRs that a path contradicts. It saturates.
    using cost = std::uint16_t;

    //! What the kernel works on. Each array's last index is the message.
    struct tables {
        harq::code code;
        std::vector<std::uint16_t> offsets; //!< [shift register]: its place in a step's branches
        aligned_array<float> llr;           //!< of as many messages as a vector has floats
        aligned_array<cost> values;         //!< [position][bit]
        aligned_array<cost> branches;       //!< [step][label]
        aligned_array<cost> paths;          //!< [step][state], before the step
        aligned_array<float> totals;        //!< of the sizes of the LLRs
    };

private:
    void trace_back(std::ptrdiff_t first);

    tables d_tables;
    //! [input][message]: what a 1 there costs more than a 0, where their paths meet on the best.
    aligned_array<int> d_leads;
    void (*d_sweep)(const double* const* rows, const tables& into);
};

} // namespace gr::harq
