// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/outbox.h"
#include "coding/require.h"
#include "radio/blocks/link_block.h"
#include "radio/blocks/link_blocks.h"
#include "radio/phy/burst_format.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/io_signature.h>

namespace gr::harq {
namespace {

// Messages taken from a byte stream ahead of need: several times what can be in flight.
constexpr std::size_t stream_backlog = 8192;

// Retry intervals of silence which show that the other end's sender has heard its verdict.
constexpr double linger = 4;

// Small packets among large ones are someone waiting for an answer, so the link hurries a while.
constexpr std::size_t small_packet = 256;
constexpr double hurry_seconds = 3;

class link_sender_impl : public link_block<link_sender>, public waking_sender
{
public:
    link_sender_impl(const scheme& shared,
                     const link::sending_options& options,
                     int max_queue,
                     double max_queue_delay)
        : gr::block(
              "link_sender", gr::io_signature::make(0, 1, 1), gr::io_signature::make(0, 0, 0)),
          link_block("receiver"), d_retry_interval(options.retry_interval),
          d_duplex(options.duplex), d_takes_turns(options.takes_turns),
          d_max_queue_delay(max_queue_delay), d_end(shared, options),
          d_outbox(shared, options.packets, max_queue, d_logger, [this](const pmt::pmt_t& pdu) {
              publish_failure(pdu);
          })
    {
        require(max_queue_delay >= 0, "max_queue_delay cannot be ", max_queue_delay);
        message_port_register_out(d_frames_port);
        message_port_register_out(wire::names().failed);
        listen(wire::names().feedback, [this](const link::frame& heard) { take_frame(heard); });
        message_port_register_in(wire::names().pdus);
        set_msg_handler(wire::names().pdus, [this](const pmt::pmt_t& pdu) { take_pdu(pdu); });
        scheduler::on_done_notice(*this, [this](const pmt::pmt_t& done) { take_done(done); });
    }

    bool check_topology(int ninputs, int /*noutputs*/) override
    {
        return d_outbox.accepts_streams(ninputs);
    }

    bool start() override
    {
        scheduler::hold_one_item(*this);
        {
            const std::lock_guard lock(d_mutex);
            d_end.keep_bytes_aligned(detail()->ninputs() > 0);
            if (d_phase == phase::done) {
                scheduler::forget_last_run(*this);
                d_phase = phase::between_sessions;
                d_outbox.set_closed(false);
            }
        }
        return link_block::start();
    }

    void finish() override { scheduler::post_done_notice(*this); }

    bool wait_for_room(double seconds) override
    {
        std::unique_lock lock(d_mutex);
        return d_outbox.wait_for_room(lock, seconds, [this] { return nmsgs(wire::names().pdus); });
    }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& /*output_items*/) override
    {
        const bool last = scheduler::input_ends_after(*this, ninput_items[0]);
        const int count = ninput_items[0] - 1;
        int taken = 0;
        {
            const std::lock_guard lock(d_mutex);
            if (d_phase == phase::done) {
                return WORK_DONE;
            }
            if (d_phase != phase::staying) {
                const auto* bytes = static_cast<const std::uint8_t*>(input_items[0]) + 1;
                taken = d_outbox.feed(bytes, count, last, stream_backlog);
                consume_each(taken);
                d_input_ended = last && taken == count;
                guarded([this] { serve(); });
            }
        }
        if (taken == 0) {
            scheduler::wait_for_input(*this, std::chrono::duration<double>(tick).count());
        }
        return 0;
    }

    void on_news(const std::function<void()>& wake) override
    {
        const std::lock_guard lock(d_mutex);
        d_wake = wake;
    }

    void overhear(link::frame_kind kind) override
    {
        const std::lock_guard lock(d_mutex);
        follow_peer(kind);
    }

    bool hear(const link::frame& heard) override
    {
        bool ours = false;
        const std::lock_guard lock(d_mutex);
        guarded([&] { ours = running() && take_frame(heard); });
        return ours;
    }

    bool wants_turn() override
    {
        const std::lock_guard lock(d_mutex);
        return d_phase == phase::in_session && d_end.wants_turn(now());
    }

    std::vector<link::frame> take_turn() override
    {
        std::vector<link::frame> frames;
        const std::lock_guard lock(d_mutex);
        if (!running()) {
            return frames;
        }
        guarded([&] {
            settle();
            supply(true);
            frames = d_end.take_turn(now());
        });
        return frames;
    }

    void end_turn() override
    {
        const std::lock_guard lock(d_mutex);
        guarded([this] { d_end.end_turn(now()); });
    }

private:
    enum class phase : std::uint8_t {
        in_session,
        staying, //!< the session has ended, but the modulator is still needed
        done,
        between_sessions, //!< the flowgraph runs again, and nothing has come to be sent yet
    };

    link::link_status status() const override
    {
        link::link_status latest = d_end.status();
        latest.lost = d_outbox.failed_messages();
        if (latest.state == link::link_state::complete && d_outbox.losses() != d_earlier_losses) {
            latest.state = link::link_state::failed;
        }
        return latest;
    }

    pmt::pmt_t describe() const override
    {
        const pmt::pmt_t note = pmt::init_u8vector(d_end.note().size(), d_end.note());
        const pmt::pmt_t counts = wire::to_pmt(status());
        return d_outbox.describe(
            d_end.note().empty() ? counts : wire::updated(counts, { { pmt::mp("_note"), note } }),
            d_end.status().messages);
    }

    wire::fault_counter& malformed() override { return d_outbox.malformed(); }

    void break_down() override
    {
        if (!d_end.ended()) {
            d_end.abort();
        } else if (std::exchange(d_phase, phase::done) != phase::done) {
            scheduler::post_own_end(*this);
        }
    }

    void serve() override
    {
        if (d_phase == phase::between_sessions && !d_outbox.empty()) {
            d_earlier_losses = d_outbox.losses();
            reopen();
        }
        if (d_phase == phase::in_session) {
            settle();
            supply(!d_takes_turns);
            for (const link::frame& frame : d_end.poll(now())) {
                message_port_pub(d_frames_port, wire::to_pmt(frame));
            }
            settle();
            const bool wanted = std::exchange(d_wanted_turn, d_wake && d_end.wants_turn(now()));
            if (d_wanted_turn && !wanted) {
                d_wake();
            }
            if (d_end.status().state == link::link_state::complete && !d_outbox.empty()) {
                reopen(); // the stream had ended, and was rewound during a pause
            } else if (d_end.ended()) {
                d_outbox.set_closed(true);
                d_outbox.abandon();
                d_phase = phase::staying;
            }
        }
        if ((d_phase == phase::staying && !peer_needs_us()) ||
            (d_phase == phase::between_sessions && d_input_ended)) {
            d_phase = phase::done;
            d_input_ended = false;
            d_peer_closed_at.reset();
            report(true);
            scheduler::post_own_end(*this);
        }
    }

    void reopen()
    {
        d_never_offered = d_outbox.taken() - d_end.settled();
        d_outbox.set_closed(false);
        d_end.reopen();
        d_phase = phase::in_session;
    }

    // Messages are made only as they can leave, so that waiting packets share them.
    void supply(bool sends_now)
    {
        if (d_max_queue_delay > 0) {
            d_outbox.expire(d_max_queue_delay);
        }
        for (auto count = sends_now ? d_end.send_capacity() : 0;
             count > 0 && d_outbox.has_message();
             --count) {
            d_end.offer(d_outbox.take());
        }
        d_end.set_backlog(d_outbox.has_message());
        d_end.set_input_ended(d_input_ended);
        if (d_input_ended && d_outbox.empty()) {
            d_outbox.set_closed(true);
            d_end.finish();
        }
    }

    void settle()
    {
        for (const std::uint64_t message : d_end.take_failures()) {
            d_outbox.fail(d_never_offered + message);
        }
        const std::uint64_t settled = d_never_offered + d_end.settled();
        const link::link_status& latest = d_end.status();
        const bool outage = std::exchange(d_outages, latest.outages) != latest.outages;
        if (std::exchange(d_restarts, latest.restarts) != latest.restarts || outage) {
            d_outbox.cut_before(settled);
        }
        if (outage && d_max_queue_delay == 0) {
            d_outbox.expire(0);
        }
        d_outbox.settle_before(settled);
    }

    bool peer_needs_us() const
    {
        return d_duplex && d_end.status().state <= link::link_state::failed &&
               (!d_peer_closed_at || now() < *d_peer_closed_at + linger * d_retry_interval);
    }

    void publish_failure(const pmt::pmt_t& pdu)
    {
        const pmt::pmt_t& sequence = wire::names().sequence;
        message_port_pub(
            wire::names().failed,
            d_outbox.packets()
                ? pdu
                : wire::dictionary(
                      { { sequence, pmt::dict_ref(pmt::car(pdu), sequence, pmt::PMT_NIL) },
                        { pmt::mp("pdu"), pdu } }));
    }

    void follow_peer(link::frame_kind kind)
    {
        if (kind == link::frame_kind::close) {
            d_peer_closed_at = now();
        } else if (kind == link::frame_kind::bye) {
            d_peer_closed_at = -HUGE_VAL;
        } else if (link::from_sender(kind)) {
            d_peer_closed_at.reset();
        }
    }

    bool take_frame(const link::frame& heard)
    {
        if (!d_takes_turns) {
            follow_peer(heard.header.kind);
        }
        const bool ours = d_end.receive(heard, now());
        serve();
        return ours;
    }

    void take_pdu(const pmt::pmt_t& pdu)
    {
        const std::lock_guard lock(d_mutex);
        d_outbox.admit(pdu);
        if (d_outbox.packets() && pmt::is_pair(pdu) && pmt::is_u8vector(pmt::cdr(pdu))) {
            (pmt::length(pmt::cdr(pdu)) <= small_packet ? d_small_at : d_large_at) = now();
            d_end.hurry(std::min(d_small_at, d_large_at) + hurry_seconds);
        }
        if (empty_p(wire::names().pdus)) {
            guarded([this] { serve(); });
        }
    }

    void take_done(const pmt::pmt_t& done)
    {
        scheduler::take_waiting(
            *this, wire::names().pdus, [this](const pmt::pmt_t& pdu) { take_pdu(pdu); });
        const std::lock_guard lock(d_mutex);
        if (d_phase == phase::done) {
            system_handler(done);
        } else if (detail()->ninputs() == 0) {
            d_input_ended = true;
            guarded([this] { serve(); });
        }
    }

    const pmt::pmt_t d_frames_port = pmt::mp("frames");
    double d_retry_interval;
    bool d_duplex, d_takes_turns;
    double d_max_queue_delay;
    std::function<void()> d_wake;
    bool d_wanted_turn = false;
    double d_small_at = -HUGE_VAL, d_large_at = -HUGE_VAL;
    link::sending_end d_end;
    outbox d_outbox;

    phase d_phase = phase::in_session;
    bool d_input_ended = false;
    std::optional<double> d_peer_closed_at;
    std::uint64_t d_restarts = 0, d_outages = 0;
    // Of earlier runs. The outbox has numbered messages that the sending end never saw.
    std::uint64_t d_earlier_losses = 0, d_never_offered = 0;
};

} // namespace

link_sender::sptr make_link_sender(const scheme& shared,
                                   const link::sending_options& options,
                                   int max_queue,
                                   double max_queue_delay)
{
    return gnuradio::make_block_sptr<link_sender_impl>(shared, options, max_queue, max_queue_delay);
}

link_sender::sptr link_sender::make(const scheme& shared,
                                    int lanes,
                                    double retry_interval,
                                    double peer_timeout,
                                    int session,
                                    int max_queue,
                                    bool packets,
                                    bool duplex,
                                    int air_format,
                                    const std::string& constellation,
                                    const std::string& link,
                                    double sample_rate)
{
    link::sending_options options;
    options.link = link;
    options.symbol_rate = sample_rate / phy::samples_per_symbol;
    options.duplex = duplex;
    options.groups = lanes;
    options.retry_interval = retry_interval;
    options.timeout = peer_timeout;
    options.session = session < 0 ? std::nullopt : std::optional<std::uint32_t>(session);
    options.packets = packets;
    options.air_format = air_format;
    options.bits_per_symbol = constellation_named(constellation);
    return make_link_sender(shared, options, max_queue, 0);
}

} // namespace gr::harq
