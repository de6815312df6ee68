// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/harq/scheme.h>

namespace gr::harq {

/*!
 * \brief The sending end of a radio link: payloads in, frames for a burst_modulator out.
 *
 * Takes an optional byte stream or `pdus`, and a burst_demodulator's frames on `feedback`. It is
 * done once the receiver has given its verdict on a finite input, or has timed out.
 */
class link_sender : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<link_sender>;

    /*!
     * \param lanes          bursts in flight, from 1 to 16
     * \param retry_interval seconds of silence before a burst is sent again
     * \param timeout        seconds without progress before giving up; 0 waits for ever
     * \param session        names this run to the receiver; negative draws one at random
     */
    static sptr make(const scheme& shared,
                     int lanes = 4,
                     double retry_interval = 0.25,
                     double timeout = 30,
                     int session = -1);

    //! No more PDUs will come.
    virtual void finish() = 0;

    //! The dictionary that the `stats` port publishes.
    virtual pmt::pmt_t statistics() = 0;
};

} // namespace gr::harq
