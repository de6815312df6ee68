// SPDX-License-Identifier: GPL-3.0-or-later
// The block around an endpoint, with all its options. Not public.
#pragma once

#include "radio/link/endpoint.h"
#include <gnuradio/harq/burst_demodulator.h>
#include <gnuradio/harq/link_receiver.h>
#include <gnuradio/harq/link_sender.h>

namespace gr::harq {

struct block_options : link::link_options {
    //! If given, the decoder spends less effort whenever it cannot keep up with these symbols.
    double decoding_rate = 0;
    //! Whether its frames are those of a recording. By default, the demodulator says.
    std::optional<bool> replay{};
};

/*!
 * A transceiver has the ports of both ends, but for `feedback` out and `frames` in: it hears all
 * frames on `feedback`, and sends all on `frames`. One that takes turns hears a demodulator's
 * `air` in the place of its `frames`.
 */
class link_block : public link_sender, public link_receiver
{
public:
    static std::shared_ptr<link_block>
    make(const scheme& shared, const block_options& options, link::role part);

    //! Of its sending half, if it has one, and then with the other's under `receiving`.
    pmt::pmt_t statistics() override = 0;
    //! A dictionary of dictionaries, by number.
    virtual pmt::pmt_t stations() = 0;
    //! Its statistics then also say what that has heard and could not read.
    virtual void watch(burst_demodulator::sptr demodulator) = 0;

    using link_sender::wait_for_room;
    //! In the queue that a gateway has for this station.
    virtual bool wait_for_room(double seconds, std::optional<int> station) = 0;
    //! Hands back all that is not yet delivered, and stops the other end's sender.
    virtual void abort() = 0;
    //! Sends a call sign that is owed, and then nothing more. Call it again until it is true,
    //! when that has left.
    virtual bool sign_off() = 0;
};

} // namespace gr::harq
