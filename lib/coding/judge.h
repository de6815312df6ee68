// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/numbers.h"
#include <gnuradio/harq/decoder.h>

#include <optional>

namespace gr::harq {

//! What a search knows of the likelihoods of all codewords.
template <typename Number>
struct evidence {
    Number best;                //!< of the best word found
    Number rest;                //!< of the other words in resolved start states
    std::optional<Number> open; //!< at least that of all words in open start states
    Number largest;             //!< at least that of any one of them; zero if there are none
    bool largest_is_tight;      //!< it comes from maxima, not from sums
    Number leak;
    double rounding;
};

//! What a search should do next.
enum class ruling : std::uint8_t {
    complete,
    tighten_sums,
    bound_words,   //!< a tight bound on single words would probably do
    tighten_words, //!< the probability is known, but not the word
    out_of_range,  //!< the best word is too near underflow
    too_coarse,    //!< the open states matter less than the arithmetic
};

//! Turns evidence into bounds on the error probability, and says whether they answer a question.
class judge
{
public:
    explicit judge(const question& asked)
        : d_asked(asked), d_probability_known(asked.threshold == 0 && asked.tolerance == 0)
    {
    }

    //! Can arithmetic that rounds this much meet the tolerance at all?
    bool within_reach(double rounding) const
    {
        return d_asked.tolerance == 0 || d_asked.tolerance >= 4 * rounding;
    }
    bool probability_known() const { return d_probability_known; }

    //! Updates `found`.
    template <typename Number>
    ruling weigh(const evidence<Number>& known, answer& found);

    //! No word is more than this many times as likely as the best found. May be infinite.
    double ceiling() const { return d_ceiling; }

private:
    bool settles(double lower, double upper) const;

    question d_asked;
    bool d_probability_known;
    double d_ceiling = INFINITY;
};

} // namespace gr::harq
