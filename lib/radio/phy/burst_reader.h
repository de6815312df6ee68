// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equaliser.h"
#include "soft_demapper.h"

#include <optional>

namespace gr::harq::phy {

struct received_burst {
    std::vector<float> body; //!< log-likelihood ratios
    bool in_step = true;     //!< false if the burst was cut short, or lost samples for good
    int lost_samples = 0;    //!< after which its timing was found again
    //! The channel changed too fast, so the body carries far less than the opening promised.
    bool outrun = false;
    double snr = 0;              //!< η; if it was outrun, the opening's
    double frequency_offset = 0; //!< as a fraction of the symbol rate
    std::vector<sample> points;  //!< the first data symbols, for a display
};

//! Demodulates one burst: first its header from the preamble alone, then its body with all that the
//! decoded header tells of the channel. `burst` points at the burst's first sample.
class burst_reader
{
public:
    static constexpr std::size_t shown_points = 512;

    burst_reader();

    //! Equalises the burst's opening. `frequency` is in radians a sample.
    void open(const sample* burst, const burst_plan& opening, double frequency);

    //! The header's log-likelihood ratios, supposing that I and Q are swapped, or are not.
    std::vector<float> header(const burst_plan& opening, bool swapped);

    //! Goes on from the latest header(), which has been decoded to these bits.
    received_burst
    finish(const sample* burst, const burst_plan& plan, const std::vector<std::uint8_t>& header);

private:
    struct reading {
        soft_demapper demapper;
        double frequency; //!< radians a sample
    };

    //! A burst whose header has been decoded.
    struct body_task {
        const sample* samples;
        const burst_plan& plan;
        //! The known symbols, and the chips of the body's.
        std::vector<sample> sent;
        //! Those of the opening, as they arrived.
        std::vector<sample> opening;
        double first_delay = 0; //!< as the preamble alone has it
        int lost_samples = 0;
    };

    reading weigh(equalised_symbols heard,
                  std::vector<sample> sent,
                  const burst_part& unread,
                  double leverage = 0);
    reading read_fixed(const body_task& task);
    std::optional<reading> read_moving(const body_task& task);
    std::vector<sample> pilots_of(const body_task& task) const;
    std::optional<reading> read_mended(body_task& task, const soft_demapper& best);
    reading follow_changes(body_task& task, reading best);

    equaliser d_equaliser;
    forward_transform d_carriers;
    carrier_path d_carrier; // that the equaliser has removed
    bool d_swapped = false;
    symbol_timing d_timing;
    echo_profile d_channel;
    equalised_symbols d_opening;
    std::vector<sample> d_header_points;
    std::vector<sample> d_mended; // a burst with its lost samples put back, as blanks
};

} // namespace gr::harq::phy
