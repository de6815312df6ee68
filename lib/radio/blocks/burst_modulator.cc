// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/require.h"
#include "radio/blocks/frame_pdu.h"
#include "radio/link/modem.h"
#include <gnuradio/harq/burst_modulator.h>

#include <gnuradio/io_signature.h>

namespace gr::harq {
namespace {

// Several times what a link has in flight. More means that the radio has stalled.
constexpr std::size_t max_waiting = 64;

// The corners of 256-QAM pass full scale about once in 10^4 samples, and then only just.
gr_complex within_range(gr_complex value)
{
    constexpr float most = 0.99F / burst_modulator::amplitude;
    const float power = phy::power_of(value);
    return value *
           (burst_modulator::amplitude * (power > most * most ? most / std::sqrt(power) : 1));
}

class modulator_impl : public burst_modulator
{
public:
    explicit modulator_impl(const std::string& length_tag)
        : gr::sync_block("burst_modulator",
                         gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_length_tag(pmt::mp(length_tag))
    {
        require(!length_tag.empty(), "length_tag cannot be empty");
        const pmt::pmt_t port = pmt::mp("frames");
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& pdu) { take(pdu); });
    }

    // A restart empties the buffers, and half a burst must not leave without its length.
    bool start() override
    {
        d_sent = 0;
        return burst_modulator::start();
    }

    int work(int noutput_items,
             gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override
    {
        if (d_bursts.empty()) {
            return 0;
        }
        const std::vector<gr_complex>& burst = d_bursts.front();
        if (d_sent == 0) {
            add_item_tag(0,
                         nitems_written(0),
                         d_length_tag,
                         pmt::from_long(static_cast<long>(burst.size())));
        }
        const std::size_t count = std::min<std::size_t>(noutput_items, burst.size() - d_sent);
        std::transform(burst.data() + d_sent,
                       burst.data() + d_sent + count,
                       static_cast<gr_complex*>(output_items[0]),
                       within_range);
        d_sent += count;
        if (d_sent == burst.size()) {
            d_bursts.pop_front();
            d_sent = 0;
        }
        return static_cast<int>(count);
    }

private:
    void take(const pmt::pmt_t& pdu)
    {
        if (d_bursts.size() == max_waiting) {
            d_dropped.report(*d_logger, "dropped a frame: the radio is not taking samples");
            return;
        }
        try {
            const auto frame = wire::frame_from(pdu);
            if (!frame) {
                throw std::invalid_argument("ignored a message that is not a frame");
            }
            d_bursts.push_back(link::modulate(link::pack(frame->header), frame->bits));
        } catch (const std::invalid_argument& error) {
            d_malformed.report(*d_logger, error.what());
        }
    }

    pmt::pmt_t d_length_tag;
    std::deque<std::vector<gr_complex>> d_bursts;
    std::size_t d_sent = 0; // of the first
    wire::fault_counter d_dropped, d_malformed;
};

} // namespace

burst_modulator::sptr burst_modulator::make(const std::string& length_tag)
{
    return gnuradio::make_block_sptr<modulator_impl>(length_tag);
}

} // namespace gr::harq
