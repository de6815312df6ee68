// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/harq/code.h>

#include <memory>

namespace gr::harq {

//! How tail-biting codes are searched. A terminated code takes one ROVA pass whichever is chosen.
enum class algorithm : std::uint8_t {
    bounded, //!< only the passes that rigorous bounds leave necessary
    tb_rova, //!< a ROVA pass from every start state
    tb_sea,  //!< a sum from every start state, then ROVA from the likeliest; ML if it errs < 1/2
};

//! What the decoder has to find out. It stops as soon as it knows.
struct decode_request {
    //! Is the word error probability at most this? 0 does not ask.
    double threshold = 0;
    //! The probability's bounds must be within this fraction of each other. 0 does not ask.
    double tolerance = 0;
    //! Which is the ML word? An accepted word always is.
    bool word = false;
    //! Give up after this many passes over the trellis. 0 is no limit.
    std::uint64_t max_passes = 0;
};

struct decode_result {
    //! Bounds on the probability that the ML word is wrong.
    double lower = 0;
    double upper = 1;
    //! What has been found so far, between the bounds.
    double estimate = 1;
    //! The probability is at most the threshold.
    bool accepted = false;
    //! False if max_passes ran out first. Nothing is accepted then.
    bool complete = false;
    std::uint64_t passes = 0;
};

//! Older names of these two.
using question = decode_request;
using answer = decode_result;

class shortlist;

/*!
 * \brief Finds the ML word and the probability that it is wrong.
 *
 * Holds the working memory, so one decoder serves one thread.
 */
class decoder
{
public:
    //! An LLR beyond this counts as this: certain, yet safe to add up.
    static constexpr double max_llr = 1e6;
    //! Probabilities are not resolved below this.
    static constexpr double min_probability = 1e-250;

    explicit decoder(const code& mother, algorithm method = algorithm::bounded);
    decoder(decoder&&) noexcept;
    decoder& operator=(decoder&&) noexcept;
    ~decoder();

    /*!
     * \param llr log P(1)/P(0) of each mother position, zero if not received. Throws
     *            std::invalid_argument for a NaN or an infinity.
     * \param kept the receiver's own: what a refusal leaves behind for the next attempt. word() is
     *             then meaningless after a refusal.
     */
    decode_result
    decode(const double* llr, const decode_request& request, shortlist* kept = nullptr);

    //! Writes the k bits of the best word that the last decode() found.
    void word(std::uint8_t* bits) const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::harq
