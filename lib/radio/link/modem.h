// SPDX-License-Identifier: GPL-3.0-or-later
// Frames to samples, and back.
#pragma once

#include "control_code.h"
#include "frame.h"
#include "radio/phy/burst_receiver.h"

namespace gr::harq::link {

//! One whole burst with unit energy per symbol. Throws std::invalid_argument if the bits do not
//! suit the header. One that cannot be parsed goes out in the original header MCS, as later
//! versions' would.
std::vector<sample> modulate(const header_bytes& header, const std::vector<std::uint8_t>& bits);

struct demodulator_counts : phy::receiver_counts {
    std::uint64_t bursts = 0;        //!< whose header was read
    std::uint64_t damaged = 0;       //!< of those, the ones whose body was lost
    std::uint64_t other_version = 0; //!< sound headers of another air format
};

class demodulator
{
public:
    demodulator();
    demodulator(const demodulator&) = delete;
    demodulator& operator=(const demodulator&) = delete;

    //! The frames that these samples complete.
    std::vector<frame> push(const sample* samples, std::size_t count);

    //! A burst that is still arriving: once for its preamble, and once for its header.
    std::optional<carrier> take_carrier();

    const demodulator_counts& counts() const { return d_counts; }

    //! Forgets the samples of a burst that has not ended.
    void restart() { d_receiver.restart(); }

    //! The first data symbols of the latest burst.
    const std::vector<sample>& symbols() const { return d_symbols; }

private:
    std::optional<phy::decoded_header> read_header(header_mcs which,
                                                   const std::vector<float>& llrs);
    void read_body(phy::received_burst burst);
    std::optional<std::vector<std::uint8_t>> read_bitmap(const std::vector<float>& llrs);

    control_code d_code;
    phy::burst_receiver d_receiver;
    frame_header d_header;
    std::vector<frame> d_frames;
    std::vector<sample> d_symbols;
    demodulator_counts d_counts;
    std::optional<std::pair<std::uint64_t, bool>> d_told;
};

} // namespace gr::harq::link
