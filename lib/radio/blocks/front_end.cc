// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

#include "coding/random.h"
#include "radio/phy/dc_remover.h"

#include <gnuradio/io_signature.h>

#include <mutex>

namespace gr::harq {
namespace {

gr::io_signature::sptr one_stream() { return gr::io_signature::make(1, 1, sizeof(gr_complex)); }

class receive_front_impl : public receive_front
{
public:
    receive_front_impl() : receive_front("receive_front", one_stream(), one_stream()) {}

    int work(int count,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        d_remover.remove(in, static_cast<gr_complex*>(output_items[0]), count);
        const std::lock_guard lock(d_mutex);
        d_meter.measure(in, count);
        return count;
    }

    front_end::levels levels() override
    {
        const std::lock_guard lock(d_mutex);
        return d_meter.found();
    }

private:
    front_end::dc_remover d_remover;
    std::mutex d_mutex;
    front_end::level_meter d_meter;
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

std::shared_ptr<receive_front> receive_front::make()
{
    return gnuradio::make_block_sptr<receive_front_impl>();
}

std::shared_ptr<noise_adder> noise_adder::make()
{
    return gnuradio::make_block_sptr<noise_adder_impl>();
}

} // namespace gr::harq
