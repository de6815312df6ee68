// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>

namespace gr::harq {

/*!
 * \brief Finds a burst_modulator's bursts at any gain, and publishes them on `frames`.
 *
 * A data frame holds calibrated log-likelihood ratios. `symbols` publishes part of each burst for
 * a constellation display.
 */
class burst_demodulator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<burst_demodulator>;

    static sptr make();

    //! A dictionary: `preambles`, `bursts`, `damaged`, `other_version`, `off_frequency` and
    //! `off_frequency_offset`.
    virtual pmt::pmt_t statistics() = 0;
};

} // namespace gr::harq
