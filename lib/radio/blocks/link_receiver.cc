// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/inbox.h"
#include "radio/blocks/link_block.h"
#include "radio/blocks/link_blocks.h"
#include "radio/link/effort_governor.h"
#include "radio/link/header_mcs.h"
#include "radio/link/joiner.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/io_signature.h>

namespace gr::harq {
namespace {

// With this many bytes not yet taken downstream, the sender is told to wait.
constexpr std::size_t max_backlog = 1 << 18;

class link_receiver_impl : public link_block<link_receiver>, public link::turn_receiver
{
public:
    link_receiver_impl(const scheme& shared,
                       const link::receiving_options& options,
                       bool adapts_effort)
        : gr::block(
              "link_receiver", gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 1, 1)),
          link_block("sender"), d_symbol_rate(adapts_effort ? options.symbol_rate : 0),
          d_takes_turns(options.takes_turns), d_epsilon(shared.rule().epsilon),
          d_inbox(*this, shared, options.packets),
          d_end(shared, options, [this](const delivery& fate, const link::origin& from) {
              publish(fate, from);
          })
    {
        message_port_register_out(wire::names().feedback);
        listen(d_frames_port, [this](const link::frame& heard) {
            send(take_frame(heard));
            produce_bytes();
        });
        message_port_register_in(d_bytes_port);
        set_msg_handler(d_bytes_port, [this](const pmt::pmt_t&) {
            const std::lock_guard lock(d_mutex);
            produce_bytes();
        });
        scheduler::on_done_notice(*this, [this](const pmt::pmt_t& done) { take_done(done); });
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
            scheduler::forget_last_run(*this);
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

    std::optional<link::frame> answer(const link::frame& heard) override
    {
        std::optional<link::frame> reply;
        const std::lock_guard lock(d_mutex);
        if (!running()) {
            return reply;
        }
        guarded([&] { reply = take_frame(heard); });
        if (d_streaming && !d_bytes.empty() && empty_p(d_bytes_port)) {
            _post(d_bytes_port, pmt::PMT_T); // only our own thread may write to the stream
        }
        return reply;
    }

    bool is_from_peer(const link::frame& heard) override
    {
        const std::lock_guard lock(d_mutex);
        return d_end.is_from_peer(heard);
    }

private:
    link::link_status status() const override { return d_end.status(); }

    pmt::pmt_t describe() const override
    {
        return d_inbox.describe(wire::updated(wire::to_pmt(d_end.status()),
                                              { wire::count("malformed", d_malformed.total()),
                                                wire::real("effort", d_governor.effort()) }));
    }

    wire::fault_counter& malformed() override { return d_malformed; }

    void break_down() override { d_end.confirm(false); }

    void serve() override
    {
        send(d_end.poll(now()));
        if (d_end.status().llr_alarms > 0 && !std::exchange(d_advised, true)) {
            d_logger->warn("{:s}", contradiction_watch::advice);
        }
    }

    int take_bytes(void* out, int room)
    {
        auto& bytes = d_bytes;
        const auto count = static_cast<int>(std::min<std::size_t>(room, bytes.size()));
        std::copy_n(bytes.begin(), count, static_cast<std::uint8_t*>(out));
        bytes.erase(bytes.begin(), bytes.begin() + count);
        return count;
    }

    std::optional<link::frame> take_frame(const link::frame& heard)
    {
        const double began = now();
        auto reply = d_end.receive(heard, began, d_bytes.size() > max_backlog);
        if (d_symbol_rate > 0 && reply && heard.header.kind == link::frame_kind::data) {
            const auto symbols = static_cast<double>(link::burst_symbols(heard.header));
            d_governor.note(now() - began, symbols / d_symbol_rate);
            d_end.set_effort(d_governor.effort());
        }
        return reply;
    }

    void produce_bytes()
    {
        if (d_streaming && !d_bytes.empty()) {
            scheduler::produce_now(*this,
                                   [this](void* out, int room) { return take_bytes(out, room); });
        }
    }

    void send(const std::optional<link::frame>& reply)
    {
        if (reply && !d_takes_turns) {
            message_port_pub(wire::names().feedback, wire::to_pmt(*reply));
        }
    }

    void publish(const delivery& fate, const link::origin& from)
    {
        if (d_streaming && from.station && !std::exchange(d_told_of_stations, true)) {
            d_logger->warn("the byte stream mixes all stations' messages: use the pdus port");
        }
        if (d_streaming) {
            d_joiners[from.slot].add(fate, from.k, d_bytes);
        }
        d_inbox.add(fate, from.k, from.slot, from.station);
        d_inbox.publish();
    }

    // The samples have ended, so release what waits behind a missing message.
    void take_done(const pmt::pmt_t& done)
    {
        scheduler::take_waiting(*this, d_frames_port, [this](const pmt::pmt_t& pdu) {
            dispatch_msg(d_frames_port, pdu);
        });
        const std::lock_guard lock(d_mutex);
        guarded([this] {
            d_end.drop_sessions();
            report(true);
        });
        system_handler(done);
    }

    const pmt::pmt_t d_frames_port = pmt::mp("frames");
    const pmt::pmt_t d_bytes_port = pmt::mp("bytes_ready");
    double d_symbol_rate;
    bool d_takes_turns;
    link::effort_governor d_governor;
    double d_epsilon;
    inbox d_inbox;
    link::receiving_end d_end;
    std::map<std::size_t, link::joiner> d_joiners; // by slot
    std::deque<std::uint8_t> d_bytes;
    bool d_streaming = false, d_has_run = false, d_advised = false, d_told_of_stations = false;
    wire::fault_counter d_malformed;
};

} // namespace

link_receiver::sptr
make_link_receiver(const scheme& shared, const link::receiving_options& options, bool adapts_effort)
{
    return gnuradio::make_block_sptr<link_receiver_impl>(shared, options, adapts_effort);
}

link_receiver::sptr link_receiver::make(const scheme& shared,
                                        double peer_timeout,
                                        bool await_confirmation,
                                        bool packets,
                                        const std::vector<scheme>& other_schemes,
                                        double sample_rate,
                                        const std::string& link,
                                        int threads)
{
    link::receiving_options options;
    options.timeout = peer_timeout;
    options.await_confirmation = await_confirmation;
    options.packets = packets;
    options.other_schemes = other_schemes;
    options.symbol_rate = sample_rate / phy::samples_per_symbol;
    options.link = link;
    options.overhears = true;
    options.threads = threads;
    return make_link_receiver(shared, options);
}

} // namespace gr::harq
