// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/inbox.h"
#include "coding/require.h"
#include "radio/air/effort_governor.h"
#include "radio/air/forms.h"
#include "radio/air/joiner.h"
#include "radio/air/receiving_end.h"
#include "radio/blocks/link_block.h"
#include <gnuradio/harq/link_receiver.h>

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/io_signature.h>

namespace gr::harq {
namespace {

// With this many bytes not yet taken downstream, the sender is told to wait.
constexpr std::size_t max_backlog = 1 << 18;

class link_receiver_impl : public link_block<link_receiver>
{
public:
    link_receiver_impl(const scheme& shared,
                       const air::receiving_options& options,
                       double sample_rate)
        : gr::block(
              "link_receiver", gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 1, 1)),
          link_block("sender"), d_sample_rate(sample_rate), d_epsilon(shared.rule().epsilon),
          d_inbox(*this, shared, options.packets),
          d_end(shared, options, [this](const delivery& fate) { publish(fate); })
    {
        require(sample_rate >= 0, "sample_rate cannot be ", sample_rate);
        message_port_register_out(wire::names().feedback);
        listen(d_frames_port, [this](const air::frame& heard) { take_frame(heard); });
        set_msg_handler(system_port::name(), [this](const pmt::pmt_t& done) { take_done(done); });
    }

    bool check_topology(int /*ninputs*/, int noutputs) override
    {
        if (d_inbox.packets() && noutputs > 0) {
            d_logger->error(
                "packets leave as PDUs: disconnect the byte stream, or set packets=False");
            return false;
        }
        return true;
    }

    bool start() override
    {
        d_streaming = detail()->noutputs() > 0;
        d_inbox.notice_subscribers();
        if (std::exchange(d_has_run, true)) {
            system_port::forget_last_run(*this);
        }
        return link_block::start();
    }

    void set_epsilon(double epsilon) override
    {
        const std::lock_guard lock(d_mutex);
        if (epsilon != d_epsilon) {
            d_end.set_epsilon(epsilon);
            d_epsilon = epsilon;
        }
    }

    void confirm(bool sound) override
    {
        const std::lock_guard lock(d_mutex);
        d_end.confirm(sound);
    }

    int general_work(int noutput_items,
                     gr_vector_int& /*ninput_items*/,
                     gr_vector_const_void_star& /*input_items*/,
                     gr_vector_void_star& output_items) override
    {
        const std::lock_guard lock(d_mutex);
        return take_bytes(output_items[0], noutput_items);
    }

private:
    air::link_status status() const override { return d_end.status(); }

    pmt::pmt_t describe() const override
    {
        return d_inbox.describe(wire::updated(wire::to_pmt(d_end.status()),
                                              { wire::count("malformed", d_malformed.total()),
                                                wire::real("effort", d_governor.effort()) }));
    }

    wire::fault_counter& malformed() override { return d_malformed; }

    void serve() override
    {
        answer(d_end.poll(now()));
        if (d_end.status().soft_value_alarms > 0 && !std::exchange(d_advised, true)) {
            d_logger->warn("{:s}", contradiction_watch::advice);
        }
    }

    int take_bytes(void* out, int room)
    {
        auto& bytes = d_joiner.bytes();
        const auto count = static_cast<int>(std::min<std::size_t>(room, bytes.size()));
        std::copy_n(bytes.begin(), count, static_cast<std::uint8_t*>(out));
        bytes.erase(bytes.begin(), bytes.begin() + count);
        return count;
    }

    // The scheduler calls general_work() only once no frame waits, which on a busy link is never.
    void output_from_handler()
    {
        if (d_streaming && !d_joiner.bytes().empty()) {
            const auto& output = detail()->output(0);
            gr::thread::scoped_lock lock(*output->mutex());
            const int room = output->space_available();
            lock.unlock();
            produce(0, take_bytes(output->write_pointer(), room));
            detail()->d_tpb.notify_downstream(detail().get());
        }
    }

    void take_frame(const air::frame& heard)
    {
        const double began = now();
        const auto reply = d_end.receive(heard, began, d_joiner.bytes().size() > max_backlog);
        if (d_sample_rate > 0 && heard.header.kind == air::frame_kind::data) {
            const auto samples = air::burst_symbols(heard.header) * phy::samples_per_symbol;
            d_governor.note(now() - began, static_cast<double>(samples) / d_sample_rate);
            d_end.set_effort(d_governor.effort());
        }
        d_inbox.set_k(d_end.status().k);
        answer(reply);
        output_from_handler();
    }

    void answer(const std::optional<air::frame>& reply)
    {
        if (reply) {
            message_port_pub(wire::names().feedback, wire::to_pmt(*reply));
        }
    }

    void publish(const delivery& fate)
    {
        if (d_streaming) {
            d_joiner.add(fate, d_end.status().k);
        }
        d_inbox.add(fate);
        d_inbox.publish();
    }

    // The samples have ended, so release what waits behind a missing message.
    void take_done(const pmt::pmt_t& done)
    {
        while (const pmt::pmt_t pdu = delete_head_nowait(d_frames_port)) {
            dispatch_msg(d_frames_port, pdu);
        }
        const std::lock_guard lock(d_mutex);
        d_end.drop_session();
        report(true);
        system_handler(done);
    }

    const pmt::pmt_t d_frames_port = pmt::mp("frames");
    double d_sample_rate;
    air::effort_governor d_governor;
    double d_epsilon;
    inbox d_inbox;
    air::receiving_end d_end;
    air::joiner d_joiner;
    bool d_streaming = false, d_has_run = false, d_advised = false;
    wire::fault_counter d_malformed;
};

} // namespace

link_receiver::sptr link_receiver::make(const scheme& shared,
                                        double peer_timeout,
                                        bool await_confirmation,
                                        bool packets,
                                        const std::vector<scheme>& other_schemes,
                                        double sample_rate)
{
    air::receiving_options options;
    options.timeout = peer_timeout;
    options.await_confirmation = await_confirmation;
    options.packets = packets;
    options.other_schemes = other_schemes;
    return gnuradio::make_block_sptr<link_receiver_impl>(shared, options, sample_rate);
}

} // namespace gr::harq
