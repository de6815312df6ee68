// SPDX-License-Identifier: GPL-3.0-or-later
// Maximum-likelihood decoding of a tail-biting code with its word error probability: TB-ROVA and
// TB-SEA (Williamson, Marshall and Wesel), and a branch-and-bound search over start states.
#pragma once

#include "coding/exact/open_states.h"
#include "coding/exact/stopping_test.h"

namespace gr::harq {

/*!
 * The search over start states, in one number type. docs/decoder.md gives the argument.
 *
 * A start state is either resolved, with its likelihood counted in best and rest, or open, with
 * an upper bound on it. The search chooses the passes that resolve and bound them.
 */
template <typename T>
class search
{
public:
    search(const code& mother, algorithm method);
    search(const search&) = delete;
    search& operator=(const search&) = delete;
    ~search() = default;

    //! Improves `found`. False if this number type lacks the range or precision to complete it.
    //! `expect_refusal` tries first for a quick proof that no word can be accepted.
    bool run(const double* llr,
             const decode_request& request,
             bool expect_refusal,
             decode_result& found);

    survivors kept() const { return d_trellis.kept(); }
    int best_state() const { return d_best_state; }
    //! No word is more than this many times as likely as the best found. May be infinite.
    double ceiling() const { return d_stopping_test.ceiling(); }

    /*!
     * If another start state holds much of the rest, makes its best word the kept path, and
     * returns that state and the word's likelihood over the best word's.
     */
    std::optional<std::pair<int, double>> keep_runner_up();

    void word(int k, std::uint8_t* bits) const { d_trellis.trace_back(&d_best_state, k, bits); }

private:
    using wide = typename precision<T>::wide;

    //! These return nothing if max_passes ran out.
    std::optional<next_step>
    run_scaled(const double* llr, scaling wanted, bool expect_refusal, decode_result& found);
    std::optional<next_step> run_bounded(bool expect_refusal, decode_result& found);
    std::optional<next_step> run_tb_sea(decode_result& found);
    std::optional<next_step> run_tb_rova(decode_result& found);
    next_step test_all_resolved(decode_result& found);
    bool may_pass(int count) const;

    bool has_many_to_resolve() const;
    void resolve_many();
    void resolve_top(bool sum_first);
    void resolve_by_rova(int state);
    void note_loser(int state, wide likelihood);

    trellis<T> d_trellis;
    algorithm d_method;
    std::vector<std::uint16_t> d_start_states;
    std::uint64_t d_half_passes = 0;
    open_states<T> d_open;
    //! A start state in each lane.
    std::optional<trellis<T>> d_lanes;
    bool d_lanes_loaded = false;
    decode_request d_request;
    stopping_test d_stopping_test{ d_request };

    wide d_best{};
    wide d_rest{};
    int d_best_state = 0;
    wide d_runner_up{};
    int d_runner_up_state = 0;
};

} // namespace gr::harq
