// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

#include "blocks/clock.h"
#include "clock_check.h"
#include "coding/random.h"
#include "frame_pdu.h"
#include "radio/phy/dc_remover.h"

#include <gnuradio/io_signature.h>

#include <atomic>
#include <mutex>
#include <numeric>

namespace gr::harq {
namespace {

// Clipped samples: more than a click.
constexpr std::uint64_t worth_a_warning = 256;

gr::io_signature::sptr one_stream() { return gr::io_signature::make(1, 1, sizeof(gr_complex)); }

class receive_front_impl : public receive_front
{
public:
    explicit receive_front_impl(double rate)
        : receive_front("receive_front", one_stream(), one_stream()), d_rate(rate), d_clock(rate)
    {
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_clock = front_end::clock_check(d_rate);
        d_stopped = false;
        return receive_front::start();
    }

    bool stop() override
    {
        d_stopped = true;
        return receive_front::stop();
    }

    int work(int count,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        const double now = seconds_now();
        d_remover.remove(in, static_cast<gr_complex*>(output_items[0]), count);
        const std::lock_guard lock(d_mutex);
        d_meter.measure(in, count);
        if (d_rate > 0) {
            d_clock.arrived(count, now);
            warn_of_clipping();
        }
        if (d_clock.missing() > d_next_warning) {
            d_next_warning = 10 * d_clock.missing();
            d_logger->warn("by the clock, {:.2g} s of received samples are missing: if this goes "
                           "on, lower the sample rate",
                           d_clock.missing());
        }
        return count;
    }

    front_end::levels levels() override
    {
        const std::lock_guard lock(d_mutex);
        return d_meter.found();
    }

    void measure_anew() override
    {
        const std::lock_guard lock(d_mutex);
        d_meter = {};
        d_earlier_bursts = d_own ? d_own->bursts_sent() : 0;
        d_earlier_seconds = d_own ? d_own->seconds_sent() : 0;
    }

    double missing_seconds() override
    {
        const std::lock_guard lock(d_mutex);
        return d_clock.missing();
    }

    bool has_stopped() const override { return d_stopped; }

    void take_turns_with(std::shared_ptr<transmit_front> own) override
    {
        const std::lock_guard lock(d_mutex);
        d_own = std::move(own);
    }

    front_end::levels levels_of_others() override
    {
        const std::lock_guard lock(d_mutex);
        return others();
    }

private:
    front_end::levels others() const
    {
        return d_own ? d_meter.apart_from(d_own->bursts_sent() - d_earlier_bursts,
                                          (d_own->seconds_sent() - d_earlier_seconds) * d_rate)
                     : d_meter.found();
    }

    // The link adapts to the distortion, and only gets slower.
    void warn_of_clipping()
    {
        if (!d_said_clipping && others().clipped >= worth_a_warning) {
            d_said_clipping = true;
            d_logger->warn("the radio is clipping, which limits the SNR: lower the gains, or "
                           "attenuate");
        }
    }

    double d_rate, d_next_warning = 0;
    bool d_said_clipping = false;
    std::atomic<bool> d_stopped = false;
    std::shared_ptr<transmit_front> d_own;
    std::uint64_t d_earlier_bursts = 0; // its own, before the levels were begun
    double d_earlier_seconds = 0;
    front_end::clock_check d_clock;
    front_end::dc_remover d_remover;
    std::mutex d_mutex;
    front_end::level_meter d_meter;
};

class energy_detector : public gr::sync_block
{
public:
    energy_detector(double power, std::uint64_t clear_samples)
        : gr::sync_block("energy_detector", one_stream(), gr::io_signature::make(0, 0, 0)),
          d_power(power), d_clear_samples(clear_samples)
    {
        message_port_register_out(d_port);
        set_output_multiple(stretch);
    }

    int work(int count,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& /*output_items*/) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        for (int first = 0; first < count; first += stretch) {
            // DC counts too, since it may be a carrier on this very frequency.
            const auto add = [](double sum, gr_complex value) { return sum + std::norm(value); };
            const double energy = std::accumulate(in + first, in + first + stretch, 0.0, add);
            d_quiet = energy <= d_power * stretch ? d_quiet + stretch : 0;
        }
        if (const bool busy = d_quiet < d_clear_samples; std::exchange(d_busy, busy) != busy) {
            message_port_pub(d_port, wire::with_time(pmt::from_bool(busy), seconds_now()));
        }
        return count;
    }

private:
    static constexpr int stretch = 128;

    const pmt::pmt_t d_port = pmt::mp("air");
    double d_power;
    std::uint64_t d_clear_samples, d_quiet = 0;
    bool d_busy = true;
};

class noise_adder_impl : public noise_adder
{
public:
    noise_adder_impl() : noise_adder("noise_adder", one_stream(), one_stream()) {}

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        const std::lock_guard lock(d_mutex);
        std::transform(in,
                       in + noutput_items,
                       static_cast<gr_complex*>(output_items[0]),
                       [this](gr_complex value) { return d_power > 0 ? value + draw() : value; });
        return noutput_items;
    }

    void set_noise(double power, std::uint64_t seed) override
    {
        const std::lock_guard lock(d_mutex);
        d_power = power;
        d_random = split_mix(seed);
    }

private:
    gr_complex draw()
    {
        const auto radius = static_cast<float>(std::sqrt(-d_power * std::log(d_random.uniform())));
        return std::polar(radius, static_cast<float>(2 * std::acos(-1.0) * d_random.uniform()));
    }

    std::mutex d_mutex;
    double d_power = 0;
    split_mix d_random{ 0 };
};

} // namespace

std::shared_ptr<receive_front> receive_front::make(double radio_rate)
{
    return gnuradio::make_block_sptr<receive_front_impl>(radio_rate);
}

gr::block_sptr make_energy_detector(double power, std::uint64_t clear_samples)
{
    return gnuradio::make_block_sptr<energy_detector>(power, clear_samples);
}

std::shared_ptr<noise_adder> noise_adder::make()
{
    return gnuradio::make_block_sptr<noise_adder_impl>();
}

} // namespace gr::harq
