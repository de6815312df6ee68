// SPDX-License-Identifier: GPL-3.0-or-later
// Interval bounds on the posterior probability of the best word, held against a request.
#pragma once

#include "coding/exact/numbers.h"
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
enum class next_step : std::uint8_t {
    complete,
    tighten_sums,
    bound_words,   //!< a tight bound on single words would probably do
    tighten_words, //!< the probability is known, but not the word
    out_of_range,  //!< the best word is too near underflow
    too_coarse,    //!< the open states matter less than the arithmetic
};

//! Turns evidence into bounds on the error probability, and says whether they meet a request.
class stopping_test
{
public:
    explicit stopping_test(const decode_request& request)
        : d_request(request), d_probability_known(request.threshold == 0 && request.tolerance == 0)
    {
    }

    //! Can arithmetic that rounds this much meet the tolerance at all?
    bool within_reach(double rounding) const
    {
        return d_request.tolerance == 0 || d_request.tolerance >= 4 * rounding;
    }
    bool probability_known() const { return d_probability_known; }

    //! Updates `found`.
    template <typename Number>
    next_step weigh(const evidence<Number>& known, decode_result& found);

    //! No word is more than this many times as likely as the best found. May be infinite.
    double ceiling() const { return d_ceiling; }

private:
    bool settles(double lower, double upper) const;

    decode_request d_request;
    bool d_probability_known;
    double d_ceiling = INFINITY;
};

} // namespace gr::harq
