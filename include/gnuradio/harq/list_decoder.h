// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/harq/code.h>

#include <memory>

namespace gr::harq {

/*!
 * \brief Lists the likeliest messages of a code, exactly and in order.
 *
 * Holds the working memory, so one serves one thread.
 */
class list_decoder
{
public:
    static constexpr int max_size = 1 << 20;

    explicit list_decoder(const code& mother);
    list_decoder(list_decoder&&) noexcept;
    list_decoder& operator=(list_decoder&&) noexcept;
    ~list_decoder();

    /*!
     * Throws std::invalid_argument for an LLR that is not finite, or a size that the code cannot
     * fill.
     *
     * \param llr             log P(1)/P(0) of each mother position, zero if not received
     * \param bits            gets `size` rows of k bits, one a byte, likeliest first
     * \param log_likelihoods gets half the correlation of each word, as -1 and +1, with `llr`
     */
    void decode(const double* llr, int size, std::uint8_t* bits, double* log_likelihoods);

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::harq
