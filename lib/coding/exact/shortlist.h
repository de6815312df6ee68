// SPDX-License-Identifier: GPL-3.0-or-later
// A lower bound on the error probability, from a few words whose likelihoods are kept exact.
#pragma once

#include "coding/exact/trellis.h"

#include <array>

namespace gr::harq {

/*!
 * The likeliest codewords of the last search, followed exactly as more LLRs arrive.
 *
 * Let each new value leave the words it favours alone and scale the others down. No likelihood
 * ever rises, so the search's ceiling on all of them stays true. While the list holds enough
 * likelihood against that ceiling and against its own leader, no word can be accepted.
 */
class shortlist
{
public:
    static constexpr int capacity = 32;

    explicit shortlist(const code& mother);

    //! The threshold only tells which words are worth listing.
    void clear(double threshold);
    void observe(std::uint32_t position, double llr);

    //! A lower bound on the odds against every codeword.
    double least_odds() const;

    /*!
     * Lists the kept path of a trellis and the best of the paths that it beat at a merge. The
     * trellis and `llr` start at step `cut`. No word is more than `ceiling` times as likely.
     */
    void collect(const code& mother,
                 survivors paths,
                 int start_state,
                 const double* llr,
                 int cut,
                 double ceiling);

    //! After collect(): lists the path now kept, from another start state, `relative` times as
    //! likely as the first.
    void add(const code& mother, survivors paths, int start_state, double relative);

private:
    struct rival {
        double cost; //!< its log likelihood below the best word's
        int merge_step;
    };

    void find_rivals(const code& mother, survivors paths, const double* llr);

    int d_steps;
    int d_outputs;
    double d_threshold = 1;
    int d_cut = 0;
    int d_size = 0;
    std::vector<std::array<std::uint8_t, capacity>> d_labels; //!< [step][word]
    std::array<double, capacity> d_likelihoods{};             //!< with the ceiling as 1
    std::vector<std::uint16_t> d_path;                        //!< shift registers of the best word
    // The rivals that have not yet met the best path.
    std::vector<unsigned> d_walking_states;
    std::vector<double> d_walking_costs;
    std::vector<int> d_walking_merges;
    std::vector<rival> d_rivals;
};

} // namespace gr::harq
