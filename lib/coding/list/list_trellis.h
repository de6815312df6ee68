// SPDX-License-Identifier: GPL-3.0-or-later
// The Viterbi passes that a list needs, with metrics of 8 bits, 16 bits or double precision.
#pragma once

#include "coding/in_place.h"
#include "coding/list/kernels.h"
#include "coding/simd/aligned_array.h"
#include <gnuradio/harq/code.h>

#include <cmath>

namespace gr::harq {

/*!
 * A state's index holds input t at bit t % memory, so before step 0 it is the state itself. No two
 * paths from one start state meet before step `memory`. Walking back through a later step t shows
 * input t - memory, and the end state holds the inputs that are left.
 */
template <typename T>
class list_trellis
{
public:
    using traits = metric_traits<T>;
    using cost = typename traits::cost;
    //! [step][index]: what the branch that flips the step's bit costs more than the other.
    using margins = aligned_array<T>;

    explicit list_trellis(const harq::code& mother);

    const harq::code& code() const { return d_code; }
    //! Of a column, which may be more than the states.
    std::ptrdiff_t width() const { return d_kernels.width; }
    //! From column to column of the margins. A power of two would crowd a few sets of the cache.
    std::ptrdiff_t stride() const { return width() + (width() < 512 ? 0 : 64 / sizeof(T)); }
    std::size_t size() const { return d_code.steps() * stride(); }

    //! Takes LLRs in mother order. False if these metrics are too coarse for them.
    bool load(const double* llr);
    //! Afterwards, steps count from cut(), where the LLRs are strongest.
    void move_cut();
    int cut() const { return d_cut; }

    //! The cost that stands for one nat.
    double scale() const { return d_scale; }
    //! A cost below this is true but for rounding. Others may be understated.
    cost trusted() const { return d_trusted; }
    //! The most that rounding has added to the cost of any word, given the same LLRs.
    double excess(const double* llr) const;
    //! The most that it has added to this codeword's lead over any other.
    double excess(const double* llr, const std::uint8_t* word) const;

    //! Returns the cost of the best word through a start state.
    cost pass(unsigned state, margins& kept);

    /*!
     * For each state, the least cost over `reach` steps on either side of the cut. Half the steps
     * make it a lower bound on the words through that state.
     */
    const std::vector<cost>& rate_starts(int reach);

    //! The bit of the index that each step writes.
    const std::uint16_t* bits() const { return d_bits.data(); }
    unsigned end_index(unsigned state) const
    {
        return rotated(state, d_end_phase, d_code.memory());
    }
    //! The index before a step, on the best path into `index`.
    static unsigned survivor(unsigned index, unsigned bit, T margin)
    {
        return index ^ (bit & -static_cast<unsigned>(margin < 0));
    }

    /*!
     * Walks back along that word. Calls input(number, nonzero if it is 1) for each input, and
     * passed(step, index before it, price of the other branch) from step `memory` on.
     */
    template <typename Input, typename Passed>
    void trace_back(unsigned state, const margins& kept, Input input, Passed passed) const
    {
        const int memory = d_code.memory(), steps = d_code.steps();
        const std::uint16_t* places = bits();
        const std::ptrdiff_t stride = this->stride();
        unsigned index = end_index(state);
        for (int number = std::max(steps - memory, 0); number < d_code.k(); ++number) {
            input(number, index & places[number]);
        }
        const T* column = kept.data() + steps * stride;
        for (int step = steps - 1; step >= memory; --step) {
            column -= stride;
            __builtin_prefetch(column - 4 * stride + index);
            const T margin = column[index];
            const unsigned bit = places[step];
            index = survivor(index, bit, margin);
            input(step - memory, index & bit);
            passed(step, index, std::abs(margin));
        }
    }

private:
    bool round(const double* llr);
    //! Returns what it took off every cost in d_costs.
    cost sweep(direction way, int first, int phase, int count, T* kept, std::ptrdiff_t stride);

    harq::code d_code;
    int d_end_phase;
    list_kernels<T> d_kernels;
    aligned_array<std::uint8_t> d_labels;
    aligned_array<std::uint8_t> d_picks;
    aligned_array<std::uint8_t> d_flips; //!< [direction]
    std::vector<std::uint16_t> d_bits;
    int d_padded_length;
    aligned_array<float> d_llr;
    aligned_array<T> d_values; //!< with room for those before the cut to follow again
    aligned_array<T> d_costs;
    aligned_array<T> d_scratch;
    std::vector<cost> d_strength;
    std::vector<cost> d_ratings;
    int d_groups = 1; //!< any later ones have no values
    int d_cut = 0;
    double d_scale = 1;
    cost d_trusted = traits::far;
};

} // namespace gr::harq
