// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio/blocks/link_block.h"
#include "blocks/clock.h"
#include "blocks/inbox.h"
#include "blocks/outbox.h"
#include "blocks/scheduler.h"
#include "coding/require.h"
#include "radio/blocks/frame_pdu.h"
#include "radio/blocks/link_reporter.h"
#include "radio/link/effort_governor.h"
#include "radio/link/replay_reader.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/io_signature.h>

#include <thread>

namespace gr::harq {
namespace {

using link::role;

// Messages taken from a byte stream ahead of need: several times what can be in flight.
constexpr std::size_t stream_backlog = 8192;

// The scheduler never calls a block that has no streams and no messages, and silence is just what
// a link has to notice. So a thread of its own sleeps until the endpoint's next time-out.
class link_block_impl : public link_block
{
public:
    link_block_impl(const scheme& shared, const block_options& options, role part)
        : gr::block(part == role::receiver ? "link_receiver" : "link_sender",
                    gr::io_signature::make(0, part == role::sender ? 1 : 0, 1),
                    gr::io_signature::make(0, part == role::receiver ? 1 : 0, 1)),
          d_scheme(shared), d_decoding_rate(options.decoding_rate),
          d_replay(part == role::receiver && !options.takes_turns && !options.key ? options.replay
                                                                                  : false),
          d_hears(pmt::mp(part == role::receiver ? "frames" : "feedback")),
          d_says(pmt::mp(part == role::receiver ? "feedback" : "frames")),
          d_end(shared, options, part),
          d_sending(d_logger, "receiver", options.station.has_value()),
          d_receiving(d_logger, "sender", false)
    {
        require(!options.key || !options.replay.value_or(false),
                "a recording of a link with a key cannot be decoded: its session keys are gone");
        message_port_register_out(d_says);
        message_port_register_out(d_stats_port);
        message_port_register_in(d_hears);
        set_msg_handler(d_hears, [this](const pmt::pmt_t& message) { take_heard(message); });
        if (part != role::receiver) {
            d_outbox.emplace(*this, d_end.outgoing(), d_logger, true);
            set_msg_handler(wire::names().pdus, [this](const pmt::pmt_t& pdu) { take_pdu(pdu); });
        }
        if (part != role::sender) {
            d_inbox.emplace(*this, d_end.incoming());
        }
        scheduler::on_done_notice(*this, [this](const pmt::pmt_t& done) { take_done(done); });
    }

    bool check_topology(int ninputs, int noutputs) override
    {
        if (d_end.options().packets && noutputs > 0) {
            d_logger->error(
                "packets leave as PDUs: disconnect the byte stream, or set packets=False");
            return false;
        }
        return !d_outbox || d_outbox->accepts_streams(ninputs);
    }

    bool start() override
    {
        scheduler::hold_one_item(*this);
        const std::lock_guard lock(d_mutex);
        if (d_inbox) {
            d_inbox->notice_subscribers(detail()->noutputs() > 0);
        }
        if (std::exchange(d_told_end, false) || (!d_outbox && d_clock.has_run())) {
            scheduler::forget_last_run(*this);
        }
        if (d_end.done()) {
            d_end.run_again();
        }
        d_end.resume();
        d_clock.start();
        d_timer = std::thread([this] { keep_time(); });
        return link_block::start();
    }

    bool stop() override
    {
        std::unique_lock lock(d_mutex);
        d_clock.stop();
        lock.unlock();
        d_wake.notify_one();
        if (d_timer.joinable()) {
            d_timer.join();
        }
        scheduler::forget_subscribers(*this);
        return link_block::stop();
    }

    void finish() override { scheduler::post_done_notice(*this); }

    bool wait_for_room(double seconds) override { return wait_for_room(seconds, std::nullopt); }

    bool wait_for_room(double seconds, std::optional<int> station) override
    {
        std::unique_lock lock(d_mutex);
        return d_outbox && d_outbox->wait_for_room(
                               lock, seconds, [&] { return d_end.sender()->waiting(station); });
    }

    void abort() override
    {
        const std::lock_guard lock(d_mutex);
        d_end.abort();
        if (d_clock.running()) {
            serve(); // the caller may stop the flowgraph before our thread has handed anything back
        }
    }

    bool sign_off() override
    {
        constexpr double draining = 0.3; // a radio needs this long to send what it has been given
        const std::lock_guard lock(d_mutex);
        d_end.sign_off(d_clock.now());
        d_wake.notify_one();
        return !d_clock.running() || d_clock.now() > d_end.rules().signed_off_at() + draining;
    }

    void watch(burst_demodulator::sptr demodulator) override
    {
        const std::lock_guard lock(d_mutex);
        d_demodulator = std::move(demodulator);
    }

    pmt::pmt_t stations() override
    {
        const std::lock_guard lock(d_mutex);
        pmt::pmt_t all = pmt::make_dict();
        for (const auto& [number, each] : d_end.stations()) {
            all = pmt::acons(pmt::from_long(number), wire::to_pmt(each, d_clock.now()), all);
        }
        return all;
    }

    void confirm(bool sound) override
    {
        const std::lock_guard lock(d_mutex);
        d_end.receiver()->confirm(sound);
        d_wake.notify_one();
    }

    void set_epsilon(double epsilon) override
    {
        const std::lock_guard lock(d_mutex);
        if (epsilon != d_epsilon.value_or(d_scheme.rule().epsilon)) {
            d_end.receiver()->set_epsilon(epsilon);
            d_epsilon = epsilon;
        }
    }

    pmt::pmt_t statistics() override
    {
        const std::lock_guard lock(d_mutex);
        return describe();
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        constexpr double longest_pause = 0.02;
        const bool last = d_outbox && scheduler::input_ends_after(*this, ninput_items[0]);
        std::unique_lock lock(d_mutex);
        if (!d_outbox) {
            return take_bytes(output_items[0], noutput_items);
        }
        if (d_told_end) {
            return WORK_DONE;
        }
        int taken = 0;
        if (d_end.takes_input()) {
            // The first item is one that it holds, so that the scheduler does not end it.
            const int count = ninput_items[0] - 1;
            const auto* bytes = static_cast<const std::uint8_t*>(input_items[0]) + 1;
            taken = d_end.outgoing().feed(bytes, count, last, stream_backlog);
            consume_each(taken);
            d_end.outgoing().set_input_ended(last && taken == count);
            serve();
        }
        lock.unlock();
        if (taken == 0) {
            scheduler::wait_for_input(*this, longest_pause);
        }
        return 0;
    }

private:
    // From here on, whatever takes no lock is called with it held.

    void keep_time()
    {
        std::unique_lock lock(d_mutex);
        while (d_clock.running()) {
            serve();
            constexpr double shortest_pause = 1e-4; // lets the other threads have the lock
            const double pause = std::max(d_wake_at - d_clock.now(), shortest_pause);
            d_wake.wait_for(lock, std::chrono::duration<double>(pause));
        }
    }

    //! An exception would end the process in our own thread, and the block alone in the
    //! scheduler's. The link ends as failed instead, and reports what is not confirmed.
    template <typename Action>
    void guarded(Action action)
    {
        try {
            action();
        } catch (const std::exception& error) {
            if (std::exchange(d_last_error, error.what()) != error.what()) {
                d_logger->error("the link has failed: {:s}", error.what());
            }
            try {
                d_end.abort();
            } catch (const std::exception& second) {
                d_logger->debug("and could not be ended yet: {:s}", second.what());
            }
        }
    }

    void serve()
    {
        const double now = d_clock.now();
        // What has been heard and not yet read may show that the channel is no longer free.
        const bool may_send =
            !d_end.options().takes_turns || scheduler::waiting_on(*this, d_hears) == 0;
        guarded([&] {
            if (!may_send) {
                return;
            }
            for (const link::frame& frame : d_end.poll_transmit(now)) {
                message_port_pub(d_says, wire::to_pmt(frame));
            }
            if (const auto sign = d_end.poll_call_sign(now)) {
                message_port_pub(d_says, wire::to_pmt(*sign));
            }
        });
        guarded([&] { publish(now, false); });
        const double next = std::min(d_end.poll_timeout(now), d_next_report);
        if (next < std::exchange(d_wake_at, next)) {
            d_wake.notify_one();
        }
    }

    //! Subscribers stop listening when this block is done, so the last report must come before.
    void publish(double now, bool last)
    {
        if (d_end.done() && !std::exchange(d_told_end, true)) {
            scheduler::post_own_end(*this);
            last = true;
        }
        bool changed = false;
        if (d_inbox) {
            changed = d_receiving.note(d_end.receiver()->status(), now);
            d_inbox->publish();
        }
        if (d_outbox) {
            changed = d_sending.note(d_end.sender()->status(), now);
            d_outbox->publish();
        }
        if (last || changed || now >= d_next_report) {
            d_next_report = now + report_interval;
            message_port_pub(d_stats_port, describe());
        }
    }

    pmt::pmt_t describe()
    {
        pmt::pmt_t counts = d_outbox ? describe_sender() : describe_receiver();
        if (d_outbox && d_inbox) {
            counts = pmt::acons(pmt::mp("receiving"), describe_receiver(), counts);
        }
        if (d_demodulator) {
            counts = pmt::acons(pmt::mp("_demodulator"), d_demodulator->statistics(), counts);
        }
        return wire::dictionary(
            { wire::count("withheld_bursts", d_end.rules().withheld()),
              { pmt::mp("channel_busy"), pmt::from_bool(d_end.hears_energy()) },
              { pmt::mp("_is_station"), pmt::from_bool(d_end.options().station.has_value()) },
              wire::real("patience", d_end.rules().patience()) },
            counts);
    }

    pmt::pmt_t describe_sender()
    {
        const link::sending_half& sender = *d_end.sender();
        pmt::pmt_t counts = d_sending.describe(sender.status(), d_clock.now());
        if (const std::vector<std::uint8_t> note = sender.note(); !note.empty()) {
            counts = pmt::acons(pmt::mp("_note"), pmt::init_u8vector(note.size(), note), counts);
        }
        return wire::updated(d_outbox->describe(counts),
                             { wire::count("waiting", sender.waiting(std::nullopt)) });
    }

    pmt::pmt_t describe_receiver()
    {
        return inbox::describe(
            wire::updated(d_receiving.describe(d_end.receiver()->status(), d_clock.now()),
                          { wire::count("dropped", 0),
                            wire::count("malformed", d_malformed.total()),
                            wire::count("_stream_bytes", d_end.incoming().counts().bytes),
                            wire::real("effort", d_governor.effort()) }),
            d_end.incoming().counts());
    }

    void take_heard(const pmt::pmt_t& message)
    {
        const auto [item, heard_at] = wire::without_time(message);
        const auto frame = wire::frame_from(item);
        const std::lock_guard lock(d_mutex);
        // Decoding may have kept it waiting, and turns are timed from when things were heard.
        const double then = d_clock.at(heard_at.value_or(seconds_now()));
        if (const auto arriving = heard_at ? wire::carrier_from(item) : std::nullopt) {
            d_end.sense(*arriving, then);
        } else if (heard_at && pmt::is_bool(item)) {
            d_end.sense_energy(pmt::to_bool(item), then);
        } else if (frame) {
            guarded([&] { take_frame(*frame, then); });
        } else if (!wire::call_sign_from(item)) {
            (d_outbox ? d_outbox->malformed() : d_malformed)
                .report(*d_logger, "ignored a message that is not a frame");
        }
        serve();
        produce_bytes();
    }

    void take_frame(const link::frame& heard, double then)
    {
        if (d_replay.value_or(heard.recorded)) {
            d_replay = false; // it has no second choice to make
            d_end.listen_with<link::replay_reader>(d_scheme, false);
            if (d_epsilon) {
                d_end.receiver()->set_epsilon(*d_epsilon);
            }
        }
        const bool decodes = d_inbox && heard.header.kind == link::frame_kind::data;
        if (decodes || (d_inbox && heard.header.kind == link::frame_kind::query)) {
            d_inbox->note_backlog();
            if (!d_end.incoming().has_room()) {
                d_inbox->report_stall(*d_logger);
            }
        }
        const std::uint64_t bursts = decodes ? d_end.receiver()->status().bursts : 0;
        const double began = seconds_now();
        d_end.handle(heard, then);
        if (decodes && d_decoding_rate > 0 && d_end.receiver()->status().bursts > bursts) {
            const auto symbols = static_cast<double>(link::burst_symbols(heard.header));
            d_governor.note(seconds_now() - began, symbols / d_decoding_rate);
            d_end.receiver()->set_effort(d_governor.effort());
        }
    }

    void take_pdu(const pmt::pmt_t& pdu)
    {
        const std::lock_guard lock(d_mutex);
        const bool promised = d_outbox->take_promise();
        if (auto given = d_outbox->read(pdu)) {
            d_end.send(std::move(*given), d_clock.now(), promised);
        }
        if (scheduler::waiting_on(*this, wire::names().pdus) == 0) {
            serve(); // those that come together share messages
        }
    }

    // For a sender, its input has ended. For a receiver the samples have, so it releases what waits
    // behind a missing message.
    void take_done(const pmt::pmt_t& done)
    {
        const pmt::pmt_t port = d_outbox ? wire::names().pdus : d_hears;
        scheduler::take_waiting(*this, port, [&](const auto& one) { dispatch_msg(port, one); });
        const std::lock_guard lock(d_mutex);
        if (!d_outbox) {
            d_end.receiver()->drop_sessions();
            guarded([this] { publish(d_clock.now(), true); });
            produce_bytes();
        }
        if (!d_outbox || d_told_end) {
            system_handler(done);
        } else if (detail()->ninputs() == 0) {
            d_end.outgoing().set_input_ended(true);
            serve();
        }
    }

    int take_bytes(void* out, int room)
    {
        if (d_end.receiver()->status().stations > 0 && !std::exchange(d_told_of_stations, true)) {
            d_logger->warn("the byte stream mixes all stations' messages: use the pdus port");
        }
        std::deque<std::uint8_t>& bytes = d_end.incoming().bytes();
        const auto count = static_cast<int>(std::min<std::size_t>(room, bytes.size()));
        std::copy_n(bytes.begin(), count, static_cast<std::uint8_t*>(out));
        bytes.erase(bytes.begin(), bytes.begin() + count);
        return count;
    }

    //! Only the scheduler's thread may call it.
    void produce_bytes()
    {
        if (detail()->noutputs() > 0 && !d_end.incoming().bytes().empty()) {
            scheduler::produce_now(*this,
                                   [this](void* out, int room) { return take_bytes(out, room); });
        }
    }

    const scheme d_scheme;
    std::optional<double> d_epsilon; // once it has been changed
    const double d_decoding_rate;
    std::optional<bool> d_replay;
    const pmt::pmt_t d_hears, d_says, d_stats_port = pmt::mp("stats");

    std::mutex d_mutex;
    link::endpoint d_end;
    std::optional<outbox> d_outbox;
    std::optional<inbox> d_inbox;
    link::effort_governor d_governor;
    link_reporter d_sending, d_receiving;
    burst_demodulator::sptr d_demodulator;
    wire::fault_counter d_malformed;
    std::string d_last_error;
    bool d_told_end = false, d_told_of_stations = false;

    running_clock d_clock;
    std::thread d_timer;
    std::condition_variable d_wake;
    double d_wake_at = 0, d_next_report = 0;
};

} // namespace

std::shared_ptr<link_block>
link_block::make(const scheme& shared, const block_options& options, role part)
{
    return gnuradio::make_block_sptr<link_block_impl>(shared, options, part);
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
    block_options options{ { link, peer_timeout, packets, sample_rate / phy::samples_per_symbol } };
    options.lanes = lanes;
    options.retry_interval = retry_interval;
    options.session = session < 0 ? std::nullopt : std::optional<std::uint32_t>(session);
    options.max_queue = max_queue;
    options.duplex = duplex;
    options.air_format = air_format;
    options.bits_per_symbol = constellation_named(constellation);
    return link_block::make(shared, options, role::sender);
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
    block_options options{ { link, peer_timeout, packets, sample_rate / phy::samples_per_symbol } };
    options.decoding_rate = options.symbol_rate;
    options.await_confirmation = await_confirmation;
    options.other_schemes = other_schemes;
    options.threads = threads;
    return link_block::make(shared, options, role::receiver);
}

} // namespace gr::harq
