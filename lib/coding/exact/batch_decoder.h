// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/exact/plan.h"

namespace gr::harq {

class lane_search;

//! Decodes many messages of one code, and answers as a decoder would. Small codes go side by side.
class batch_decoder
{
public:
    //! Calls with a multiple of this many messages waste no lanes.
    static constexpr int full = 16;

    explicit batch_decoder(const code& mother, algorithm method = algorithm::bounded);
    batch_decoder(batch_decoder&&) noexcept;
    batch_decoder& operator=(batch_decoder&&) noexcept;
    ~batch_decoder();

    //! For messages that come alone.
    decoder& single() { return d_single; }

    /*!
     * \param llr   a row of LLRs for each of `count` messages
     * \param words k bits for each, written if the word is accepted or asked for
     */
    void decode(const double* const* llr,
                int count,
                const decode_request& request,
                decode_result* found,
                std::uint8_t* words);

private:
    code d_code;
    algorithm d_method;
    decoder d_single;
    std::unique_ptr<lane_search> d_lanes; //!< made for the first batch
};

} // namespace gr::harq
