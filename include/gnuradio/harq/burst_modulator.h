// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>

namespace gr::harq {

/*!
 * \brief Sends each message on `frames` as one whole burst at two samples per symbol.
 *
 * The first sample of a burst carries its length, as UHD and Soapy sinks expect. Between bursts
 * there is no output.
 */
class burst_modulator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<burst_modulator>;

    //! The symbols' RMS size after a matched filter of unit energy. No sample reaches 1.
    static constexpr float amplitude = 0.7F;

    static sptr make(const std::string& length_tag = "packet_len");

    /*!
     * \brief For a transmitter that needs time to turn on.
     *
     * Each tagged stretch opens with `lead_in` seconds of silence, and holds all the frames that
     * are ready to follow each other. With a `lead_in` of 0 it is the modulator above.
     */
    static sptr make(const std::string& length_tag, double lead_in, double sample_rate);
};

} // namespace gr::harq
