// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/harq/scheme.h>

namespace gr::harq {

//! \brief Turns each request of a stop_feedback_controller into a tagged stream of code bits.
class punctured_cc_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<punctured_cc_encoder>;

    static sptr make(const scheme& shared);
};

} // namespace gr::harq
