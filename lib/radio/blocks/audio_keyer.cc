// SPDX-License-Identifier: GPL-3.0-or-later
// Turns bursts into a sound card's unbroken stream, and says when the transmitter must be keyed.
#include "front_end.h"

#include "coding/require.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <atomic>
#include <cmath>

namespace gr::harq {
namespace {

// A shorter pause between bursts needs no new lead-in.
constexpr double hang_seconds = 0.05;
// Between the tone that trips VOX and the burst, so that no filter joins them.
constexpr double gap_seconds = 0.02, edge_seconds = 0.005;
// The sink wraps round what is beyond full scale.
constexpr float full_scale = 0.99F;

class audio_keyer_impl : public audio_keyer
{
public:
    explicit audio_keyer_impl(const settings& given)
        : audio_keyer("audio_keyer",
                      gr::io_signature::make(1, 1, sizeof(gr_complex)),
                      gr::io_signature::make(1, 1, sizeof(float))),
          d_given(given)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    bool wants_key() const override { return d_wants_key; }
    void set_keyed(bool keyed) override { d_keyed = keyed; }

    bool start() override
    {
        d_wants_key = false;
        d_idle = HUGE_VAL;
        d_led = 0;
        return audio_keyer::start();
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override { required[0] = 0; }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<float*>(output_items[0]);
        const double step = 1 / d_given.rate;
        int taken = 0;
        for (int i = 0; i < room; ++i) {
            gr_complex value;
            if (taken == available[0]) {
                d_idle += step;
                d_led = d_idle > hang_seconds ? 0 : d_led;
            } else if (d_idle = 0; d_led >= d_given.lead_in && d_keyed) {
                value = in[taken++];
            } else if (d_keyed) {
                value = tone();
                d_led += step;
            }
            d_turns = std::fmod(d_turns + d_given.centre * step, 1);
            const gr_complex carrier = std::polar(1.0F, static_cast<float>(2 * M_PI * d_turns));
            out[i] = std::clamp((value * carrier).real(), -full_scale, full_scale);
        }
        d_wants_key = d_idle < d_given.tail;
        consume(0, taken);
        return room;
    }

private:
    float tone() const
    {
        const double left = d_given.lead_in - gap_seconds - d_led;
        const double rise = std::clamp(std::min(d_led, left) / edge_seconds, 0.0, 1.0);
        return static_cast<float>(d_given.tone * (1 - std::cos(M_PI * rise)) / 2);
    }

    settings d_given;
    std::atomic<bool> d_wants_key = false, d_keyed = true;
    // Seconds: since it last had something to send, and of the lead-in so far.
    double d_idle = HUGE_VAL, d_led = 0;
    double d_turns = 0;
};

} // namespace

std::shared_ptr<audio_keyer> audio_keyer::make(const settings& given)
{
    require(given.rate > 0 && given.tail > hang_seconds, "a keyer needs a rate and a tail");
    return gnuradio::make_block_sptr<audio_keyer_impl>(given);
}

} // namespace gr::harq
