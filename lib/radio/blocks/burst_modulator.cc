// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/clock.h"
#include "coding/require.h"
#include "radio/blocks/frame_pdu.h"
#include "radio/link/modem.h"
#include <gnuradio/harq/burst_modulator.h>

#include <gnuradio/io_signature.h>

namespace gr::harq {
namespace {

// Several times what a link has in flight. More means that the radio has stalled.
constexpr std::size_t max_waiting = 64;
// The link's time-outs allow for two of these.
constexpr double longest_lead_in = 0.02;
// The frames of a turn are posted together, so this is only for one whose last is lost.
constexpr double longest_wait_for_more = 0.1;

// The corners of 256-QAM pass full scale about once in 10^4 samples, and then only just.
gr_complex within_range(gr_complex value)
{
    constexpr float most = 0.99F / burst_modulator::amplitude;
    const float power = phy::power_of(value);
    return value *
           (burst_modulator::amplitude * (power > most * most ? most / std::sqrt(power) : 1));
}

//! A burst's samples, or a call sign, whose seconds of samples are made as they are needed.
class transmission
{
public:
    explicit transmission(const link::frame& content)
        : d_samples(link::modulate(link::pack(content.header), content.bits))
    {
    }

    explicit transmission(const link::call_sign& sign)
        : d_dit(sign.dit * phy::samples_per_symbol), d_keying(sign.keying)
    {
        require(size() > 0 && d_dit < 1U << 30U && size() < 1U << 31U,
                "ignored a call sign that is empty or too long");
    }

    std::size_t size() const { return d_samples.size() + d_dit * d_keying.size(); }

    void write(std::size_t first, std::size_t count, gr_complex* out) const
    {
        if (d_dit == 0) {
            std::transform(&d_samples[first], &d_samples[first] + count, out, within_range);
        }
        for (std::size_t i = first; d_dit > 0 && i < first + count; ++i) {
            *out++ = keyed(i);
        }
    }

private:
    // At a burst's mean power, beside the radio's own leakage, and with soft edges against clicks.
    gr_complex keyed(std::size_t at) const
    {
        constexpr std::size_t period = 32, edges_a_dit = 12;
        const std::size_t element = at / d_dit;
        const double before = element > 0 ? d_keying[element - 1] : 0;
        const double edge = std::min(1.0 * (at % d_dit) * edges_a_dit / d_dit, 1.0);
        const double level =
            before + (d_keying[element] - before) * (1 - std::cos(M_PI * edge)) / 2;
        return gr_complex(std::polar(level * M_SQRT1_2 * burst_modulator::amplitude,
                                     2 * M_PI * (at % period) / period));
    }

    std::size_t d_dit = 0; // samples
    std::vector<std::uint8_t> d_keying;
    std::vector<gr_complex> d_samples;
};

class modulator_impl : public burst_modulator
{
public:
    modulator_impl(const std::string& length_tag, std::size_t lead_in)
        : gr::sync_block("burst_modulator",
                         gr::io_signature::make(0, 0, 0),
                         gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_length_tag(pmt::mp(length_tag)), d_lead_in(lead_in)
    {
        require(!length_tag.empty(), "length_tag cannot be empty");
        const pmt::pmt_t port = pmt::mp("frames");
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& pdu) { take(pdu); });
    }

    // A restart empties the buffers, and half a burst must not leave without its length.
    bool start() override
    {
        d_sent = d_announced = 0;
        return burst_modulator::start();
    }

    int work(int noutput_items,
             gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override
    {
        if (d_announced == 0 && !announce()) {
            return 0;
        }
        auto* out = static_cast<gr_complex*>(output_items[0]);
        // Handed over alone, so short a silence would let the radio run dry before the signal.
        const std::size_t zeros = std::min<std::size_t>(noutput_items, d_silence);
        std::fill_n(out, zeros, 0);
        d_silence -= zeros;
        const transmission& burst = d_bursts.front();
        const std::size_t count =
            std::min<std::size_t>(noutput_items - zeros, burst.size() - d_sent);
        burst.write(d_sent, count, out + zeros);
        d_sent += count;
        if (d_sent == burst.size()) {
            d_bursts.pop_front();
            d_sent = 0;
            --d_announced;
        }
        return static_cast<int>(zeros + count);
    }

private:
    //! Tags the start of the radio's next burst, if there is one.
    bool announce()
    {
        if (d_bursts.empty() || (d_lead_in > 0 && seconds_now() < d_more_until)) {
            return false;
        }
        d_announced = d_lead_in > 0 ? d_bursts.size() : 1;
        std::size_t length = d_silence = d_lead_in;
        for (std::size_t i = 0; i < d_announced; ++i) {
            length += d_bursts[i].size();
        }
        add_item_tag(0, nitems_written(0), d_length_tag, pmt::from_long(static_cast<long>(length)));
        return true;
    }

    void take(const pmt::pmt_t& pdu)
    {
        if (d_bursts.size() == max_waiting) {
            d_dropped.report(*d_logger, "dropped a frame: the radio is not taking samples");
            return;
        }
        try {
            if (const auto sign = wire::call_sign_from(pdu)) {
                d_bursts.emplace_back(*sign);
            } else if (const auto frame = wire::frame_from(pdu)) {
                d_bursts.emplace_back(*frame);
                d_more_until = frame->header.more ? seconds_now() + longest_wait_for_more : 0;
            } else {
                throw std::invalid_argument("ignored a message that is not a frame");
            }
        } catch (const std::invalid_argument& error) {
            d_malformed.report(*d_logger, error.what());
        }
    }

    pmt::pmt_t d_length_tag;
    std::size_t d_lead_in, d_silence = 0; // samples: in all, and still to send
    std::deque<transmission> d_bursts;
    std::size_t d_announced = 0; // how many of them the last tag covers
    std::size_t d_sent = 0;      // samples of the first
    double d_more_until = 0;
    wire::fault_counter d_dropped, d_malformed;
};

} // namespace

burst_modulator::sptr burst_modulator::make(const std::string& length_tag)
{
    return make(length_tag, 0, 0);
}

burst_modulator::sptr
burst_modulator::make(const std::string& length_tag, double lead_in, double sample_rate)
{
    require(lead_in >= 0 && lead_in <= longest_lead_in, "lead_in must be from 0 to 0.02 seconds");
    require(lead_in == 0 || (sample_rate > 0 && sample_rate <= 1e10),
            "a lead_in needs the sample_rate");
    const double samples = lead_in > 0 ? std::max(std::round(lead_in * sample_rate), 1.0) : 0;
    return gnuradio::make_block_sptr<modulator_impl>(length_tag, static_cast<std::size_t>(samples));
}

} // namespace gr::harq
