// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/trellis.h"
#include <gnuradio/harq/decoder.h>

#include <optional>

namespace gr::harq {

/*!
 * The search over start states, in one number type. docs/decoder.md gives the argument.
 *
 * A start state is either resolved, with its likelihood counted in best and rest, or open, with
 * an upper bound on it. Open states are kept in groups that one pass can bound together.
 */
template <typename T>
class search
{
public:
    search(const code& mother, algorithm method);

    //! Improves `found`. False if this number type lacks the range or precision to complete it.
    //! `expect_refusal` tries first for a quick proof that no word can be accepted.
    bool run(const double* llr, const question& asked, bool expect_refusal, answer& found);

    const trellis<T>& searched() const { return d_trellis; }
    int best_state() const { return d_best_state; }
    //! No word is more than this many times as likely as the best found. May be infinite.
    double ceiling() const { return d_ceiling; }

    /*!
     * If another start state holds much of the rest, makes its best word the kept path, and
     * returns that state and the word's likelihood over the best word's.
     */
    std::optional<std::pair<int, double>> keep_runner_up();

    void word(int k, std::uint8_t* bits) const { d_trellis.trace_back(d_best_state, k, bits); }

private:
    //! Sums over many states would round too much in single precision.
    using wide = std::conditional_t<std::is_same_v<T, float>, double, T>;

    struct group {
        int first; //!< in d_open
        int last;
        int top; //!< where the largest bound is
        int depth;
        bool swept;
        wide total;
    };

    void run_bounded(const question& asked, bool expect_refusal, answer& found);
    void run_tb_sea(const question& asked, answer& found);
    void run_tb_rova(const question& asked, answer& found);
    bool may_pass(const question& asked, int count) const;
    //! Updates `found`. True if the search is over, complete or stuck.
    bool judge(const question& asked, wide open, wide largest, answer& found);

    void sweep_halves(merge how);
    void bound_all(merge how);
    void bound_words();
    void bound_group(group& members);
    void split(std::size_t index);
    void measure(group& members) const;
    void resolve_top(group& members, bool sum_first);
    void resolve_by_rova(int state);
    void note_loser(int state, wide likelihood);
    T likelihood_through(int state);

    trellis<T> d_trellis;
    algorithm d_method;
    std::vector<std::uint16_t> d_start_states;
    double d_rounding;

    std::vector<std::uint16_t> d_open;
    std::vector<group> d_groups;
    aligned_array<T> d_bounds;
    aligned_array<T> d_leaving;
    aligned_array<T> d_arriving;
    aligned_array<T> d_weights;
    aligned_array<T> d_values;
    merge d_merge = merge::sum;

    wide d_best{};
    wide d_rest{};
    int d_best_state = 0;
    wide d_runner_up{};
    int d_runner_up_state = 0;
    std::uint64_t d_half_passes = 0;
    bool d_probability_known = false;
    std::optional<wide> d_word_bound; //!< on any one word of an open state
    bool d_wants_word_bound = false;
    double d_ceiling = 1;
    bool d_stuck = false;
};

} // namespace gr::harq
