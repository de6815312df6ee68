// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/harq/scheme.h>

namespace gr::harq {

/*!
 * \brief The receiving end of a radio link: a burst_demodulator's `frames` in, messages out.
 *
 * Messages leave once and in order, on `pdus` and as an optional byte stream, or are reported on
 * `lost`. `feedback` goes to a burst_modulator.
 */
class link_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<link_receiver>;

    /*!
     * \param peer_timeout       seconds of silence before the sender is given up; 0 waits for ever
     * \param await_confirmation tell the sender that all is well only after confirm(true)
     * \param packets            the messages hold packets, which leave on `pdus`
     * \param other_schemes      taken too, if a sender opens with one of them
     * \param sample_rate        of the air. If given, the decoder spends less effort whenever it
     *                           cannot keep up with that, which costs symbols and nothing else.
     * \param link               a name that only the senders of this link have too
     * \param threads            that decode a burst's messages. They change no decision.
     */
    static sptr make(const scheme& shared,
                     double peer_timeout = 30,
                     bool await_confirmation = false,
                     bool packets = false,
                     const std::vector<scheme>& other_schemes = {},
                     double sample_rate = 0,
                     const std::string& link = "",
                     int threads = 1);

    //! The application's verdict on what it was given. False stops the sender at once.
    virtual void confirm(bool sound) = 0;

    //! For the messages that begin from now on. Throws as scheme::with_epsilon() does.
    virtual void set_epsilon(double epsilon) = 0;

    //! The dictionary that the `stats` port publishes.
    virtual pmt::pmt_t statistics() = 0;
};

} // namespace gr::harq
