// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/harq/scheme.h>

namespace gr::harq {

/*!
 * \brief Decides which increment of which message is sent next.
 *
 * Takes payloads from an optional byte stream or the `pdus` port, and answers from the `feedback`
 * port. Its output is a tagged stream of requests for a punctured_cc_encoder. It ends the
 * flowgraph once a finite input is acknowledged or given up.
 */
class stop_feedback_controller : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<stop_feedback_controller>;

    /*!
     * \param processes      messages in flight; by default 16, and more while feedback is quick
     * \param retry_interval seconds without feedback before an increment is sent again
     * \param max_retries    such repeats in a row before a message is given up
     * \param max_rounds     times through all increments before a message is given up
     * \param max_queue      PDUs that may wait; more are dropped, and published on `failed`
     * \param packets        PDUs are packets of 1 to 65,535 bytes, not messages of k bits
     * \param session        keys the check bits. Negative draws one, unless the bits go into a
     *                       seeded channel block of this module, where it is the simulator's 0
     */
    static sptr make(const scheme& shared,
                     std::optional<int> processes = std::nullopt,
                     double retry_interval = 1,
                     int max_retries = 8,
                     int max_rounds = 100,
                     int max_queue = 8192,
                     bool packets = false,
                     std::int64_t session = -1);

    //! No more PDUs will come.
    virtual void finish() = 0;

    //! True once the next PDU is sure of a place, or false after `seconds`. Throws
    //! std::runtime_error if the link has closed. Do not call it from a message handler.
    virtual bool wait_for_room(double seconds) = 0;

    //! The dictionary that the `stats` port publishes.
    virtual pmt::pmt_t statistics() = 0;

    //! Acknowledged bits per symbol, over about the last second.
    virtual double throughput() = 0;
};

} // namespace gr::harq
