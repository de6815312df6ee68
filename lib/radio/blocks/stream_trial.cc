// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/clock.h"
#include "front_end.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>

#include <thread>

namespace gr::harq {
namespace {

constexpr int trial_samples = 1024;

bool delivers_within(gr::block& source, gr_vector_void_star& outputs, double seconds)
{
    gr_vector_int no_counts;
    gr_vector_const_void_star no_inputs;
    for (const double deadline = seconds_now() + seconds; seconds_now() < deadline;) {
        if (source.general_work(trial_samples, no_counts, no_inputs, outputs) > 0) {
            return true;
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    return false;
}

} // namespace

bool try_stream(const gr::block_sptr& radio, double seconds)
{
    const int channels = radio->output_signature()->max_streams();
    if (channels <= 0) {
        radio->start();
        radio->stop();
        return true;
    }
    // A source tags its first samples, so it needs the scheduler's kind of buffer.
    const gr::block_detail_sptr stand_in = gr::make_block_detail(0, channels);
    gr_vector_void_star outputs;
    for (int port = 0; port < channels; ++port) {
        const auto size = radio->output_signature()->sizeof_stream_item(port);
        stand_in->set_output(port, gr::make_buffer(trial_samples, size, 1, 1, radio, radio));
        outputs.push_back(stand_in->output(port)->write_pointer());
    }
    const std::shared_ptr<void> restore(
        nullptr, [&radio, earlier = radio->detail()](void*) { radio->set_detail(earlier); });
    radio->set_detail(stand_in);

    radio->start();
    const bool delivered = delivers_within(*radio, outputs, seconds);
    radio->stop();
    return delivered;
}

} // namespace gr::harq
