// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/clock.h"
#include "blocks/encoding_controller.h"
#include "blocks/feedback_port.h"
#include "blocks/increment_writer.h"
#include "blocks/outbox.h"
#include "blocks/process_window.h"
#include "blocks/scheduler.h"
#include "blocks/sending_block.h"
#include "coding/random.h"
#include "coding/require.h"
#include "protocol/link_fingerprint.h"
#include "protocol/send_window.h"
#include <gnuradio/harq/stop_feedback_controller.h>

#include <gnuradio/io_signature.h>

#include <deque>
#include <mutex>

namespace gr::harq {
namespace {

class controller_impl : public stop_feedback_controller,
                        public takes_feedback_in_bulk,
                        public sending_block
{
public:
    controller_impl(const scheme& shared,
                    const send_window_options& options,
                    const process_window& window,
                    int max_queue,
                    bool packets,
                    std::int64_t session,
                    bool encoding)
        : gr::block("stop_feedback_controller",
                    gr::io_signature::make(0, 1, 1),
                    gr::io_signature::make(1, 1, 1)),
          d_scheme(shared), d_fingerprint(link_fingerprint(shared, packets)),
          d_retry_interval(options.timeout), d_draws_session(session < 0),
          d_session(!kind_of(shared.rule()).keyed ? 0
                    : session < 0                 ? unpredictable()
                                                  : session),
          d_sender(shared, options), d_receiver_watch(d_sender), d_window(window),
          d_outbox(shared,
                   packets,
                   max_queue,
                   d_logger,
                   [this](const pmt::pmt_t& pdu) { message_port_pub(wire::names().failed, pdu); }),
          d_latest(options.processes)
    {
        if (encoding) {
            d_writer.emplace(*this, d_scheme);
        } else {
            set_output_multiple(shared.payload_bytes());
        }
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(wire::names().pdus);
        message_port_register_in(wire::names().feedback);
        message_port_register_out(d_stats_port);
        message_port_register_out(wire::names().failed);
        set_msg_handler(wire::names().pdus, [this](const pmt::pmt_t& pdu) {
            const std::lock_guard lock(d_mutex);
            d_outbox.admit(pdu);
        });
        set_msg_handler(wire::names().feedback,
                        [this](const pmt::pmt_t& message) { take_feedback(message); });
        scheduler::on_done_notice(*this, [this](const pmt::pmt_t&) { d_pdus_ended = true; });
    }

    bool check_topology(int ninputs, int /*noutputs*/) override
    {
        return d_outbox.accepts_streams(ninputs);
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        if (std::exchange(d_ended, false)) {
            scheduler::forget_last_run(*this);
            d_earlier_losses = d_outbox.losses();
            d_outbox.set_closed(false);
        }
        d_buffers_emptied = true;
        if (d_writer) {
            d_writer->abandon();
        }
        return stop_feedback_controller::start();
    }

    bool stop() override
    {
        scheduler::forget_subscribers(*this);
        return stop_feedback_controller::stop();
    }

    bool tag_rounds() override
    {
        if (d_writer) {
            d_writer->tag_rounds();
        }
        return d_writer.has_value();
    }

    void stop_sending() override { d_cut_off = true; }

    void join_simulation() override
    {
        const std::lock_guard lock(d_mutex);
        if (d_draws_session && d_sender.statistics().submitted == 0) {
            d_session = 0;
        }
    }

    void finish() override { scheduler::post_done_notice(*this); }

    bool wait_for_room(double seconds) override
    {
        std::unique_lock lock(d_mutex);
        return d_outbox.wait_for_room(lock, seconds, [this] { return nmsgs(wire::names().pdus); });
    }

    pmt::pmt_t statistics() override
    {
        const std::lock_guard lock(d_mutex);
        return describe();
    }

    double throughput() override
    {
        const std::lock_guard lock(d_mutex);
        return throughput_since(d_reported.empty() ? send_statistics() : d_reported.front());
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        // Feedback and time-outs must be served whether or not there is new input.
        std::fill(required.begin(), required.end(), 0);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const bool streaming = !input_items.empty();
        do {
            const std::lock_guard lock(d_mutex);
            const double now = seconds_now();
            if (d_cut_off.exchange(false)) {
                abandon();
                return end(now);
            }
            // What was under way when the flowgraph stopped is gone, so it is repeated at once.
            d_sender.expire(std::exchange(d_buffers_emptied, false) ? now + d_retry_interval : now);
            settle();
            const int consumed =
                submit(streaming ? static_cast<const std::uint8_t*>(input_items[0]) : nullptr,
                       streaming ? ninput_items[0] : 0);
            const int produced =
                request(now, static_cast<std::uint8_t*>(output_items[0]), noutput_items);

            d_closing = streaming ? scheduler::input_ends_after(*this, 0) : d_pdus_ended;
            if (d_closing && d_outbox.empty() && nmsgs(wire::names().pdus) == 0 &&
                d_sender.idle() && !(d_writer && d_writer->busy())) {
                return end(now);
            }
            if (now >= d_next_report) {
                report_statistics(now);
            }
            if (produced != 0 || consumed != 0) {
                return produced;
            }
        } while (!wait_for_news());
        return 0;
    }

private:
    void apply(const feedback& answer, double now)
    {
        d_receiver_watch.apply(answer);
        d_answered = true;
        if (answer.receipt.origin == 0 && !std::exchange(d_warned_of_receipts, true)) {
            d_logger->warn("the feedback has no origin, so a restart of either end may lose "
                           "messages unnoticed: a block between the ends drops the tags' srcid, "
                           "or keys of the feedback");
        }
        if (answer.ack && answer.process < d_latest.size()) {
            d_window.note_round_trip(now - d_latest[answer.process].time);
        }
    }

    void take_feedback(const pmt::pmt_t& message)
    {
        const std::lock_guard lock(d_mutex);
        const double now = seconds_now();
        if (const auto* answers = bulk_feedback_from(message)) {
            for (const feedback& answer : *answers) {
                apply(answer, now);
            }
        } else if (const auto answer = wire::feedback_from(message)) {
            apply(*answer, now);
        } else {
            d_outbox.malformed().report(*d_logger, "ignored a malformed feedback message");
        }
    }

    int in_flight() const
    {
        const send_statistics& sent = d_sender.statistics();
        return static_cast<int>(sent.submitted - sent.acknowledged - sent.failed);
    }

    //! Gives each free process a message, and returns how many of the bytes that took.
    int submit(const std::uint8_t* bytes, int count)
    {
        const bool last = bytes != nullptr && scheduler::input_ends_after(*this, count);
        int taken = 0;
        while (d_sender.can_submit() && in_flight() < d_window.size()) {
            if (bytes != nullptr) {
                taken += d_outbox.feed(bytes + taken, count - taken, last, 1);
            }
            if (!d_outbox.has_message()) {
                break;
            }
            d_sender.submit(d_outbox.take());
        }
        if (d_gap_untold && d_sender.idle() && !d_pdus_ended) {
            // The receiver holds packets back until an increment shows that a gap will stay.
            d_sender.submit(d_outbox.take());
            d_gap_untold = false;
        }
        consume_each(taken);
        return taken;
    }

    int request(double now, std::uint8_t* out, int room)
    {
        const int least = d_writer ? 1 : d_scheme.payload_bytes();
        int produced = d_writer ? d_writer->write(out, room) : 0;
        while (d_sender.has_increment() && produced + least <= room) {
            const increment_id id = d_sender.take_increment(now);
            const auto before = std::exchange(d_latest[id.process], { id.attempt, now });
            d_retransmissions += id.attempt > before.attempt ? 1 : 0;
            d_gap_untold = d_gap_untold && id.oldest <= d_gap;

            const std::uint8_t* payload = d_sender.payload(id.process);
            const wire::increment_tag increment{ id,
                                                 d_scheme.symbols_before(id.attempt),
                                                 d_fingerprint,
                                                 d_receiver_watch.identify(id, d_session) };
            const gr::tag_t tag = d_tags.of(increment, nitems_written(0) + produced);
            if (d_writer) {
                d_writer->begin(increment, payload, tag);
                produced += d_writer->write(out + produced, room - produced);
            } else {
                add_item_tag(0, tag);
                std::copy_n(payload, least, out + produced);
                produced += least;
            }
        }
        return produced;
    }

    //! Until our next deadline at most. True if the scheduler should take over.
    bool wait_for_news()
    {
        constexpr double longest_pause = 0.05;
        const double pause = std::min(d_sender.next_deadline() - seconds_now(), longest_pause);
        return scheduler::wait_for_input(*this, pause);
    }

    void settle()
    {
        for (const std::uint64_t failed : d_receiver_watch.take_failures()) {
            d_given_up.report(*d_logger, "gave up on a message whose delivery was never confirmed");
            d_outbox.fail(failed);
            if (d_outbox.packets() && failed + 1 < d_outbox.taken()) {
                d_gap = std::max(d_gap, failed);
                d_gap_untold = true;
            }
        }
        for (const std::uint64_t cut : d_receiver_watch.take_cuts()) {
            d_outbox.cut_before(cut);
        }
        d_outbox.settle_before(d_receiver_watch.settled());
    }

    //! Hands back all that it has taken.
    void abandon()
    {
        scheduler::take_waiting(
            *this, wire::names().pdus, [this](const pmt::pmt_t& pdu) { d_outbox.admit(pdu); });
        d_outbox.feed(nullptr, 0, true, outbox::no_sequence);
        do {
            while (d_outbox.has_message() && d_sender.can_submit()) {
                d_sender.submit(d_outbox.take());
            }
            d_receiver_watch.abandon();
            settle();
        } while (d_outbox.has_message());
    }

    int end(double now)
    {
        d_receiver_watch.close();
        settle();
        d_ended = true;
        report_statistics(now);
        d_pdus_ended = d_closing = false;
        d_outbox.set_closed(true);
        return WORK_DONE;
    }

    void report_statistics(double now)
    {
        message_port_pub(d_stats_port, describe());
        d_next_report = now + report_interval;
        d_reported.push_back(d_sender.statistics());
        if (static_cast<double>(d_reported.size()) * report_interval > 1) {
            d_reported.pop_front();
        }
    }

    double throughput_since(const send_statistics& before) const
    {
        const send_statistics& sent = d_sender.statistics();
        const std::uint64_t symbols = sent.finished_symbols - before.finished_symbols;
        const std::uint64_t bits = (sent.acknowledged - before.acknowledged) * d_scheme.k();
        return symbols == 0 ? 0 : static_cast<double>(bits) / static_cast<double>(symbols);
    }

    const char* state() const
    {
        if (d_ended) {
            return d_outbox.losses() == d_earlier_losses ? "complete" : "failed";
        }
        return d_closing ? "closing" : d_answered ? "connected" : "waiting";
    }

    pmt::pmt_t describe() const
    {
        const send_statistics& sent = d_sender.statistics();
        const auto finished =
            static_cast<double>(std::max<std::uint64_t>(sent.acknowledged + sent.failed, 1));
        const pmt::pmt_t at_attempt =
            pmt::make_vector(sent.finished_at_attempt.size(), pmt::PMT_NIL);
        for (std::size_t i = 0; i < sent.finished_at_attempt.size(); ++i) {
            pmt::vector_set(at_attempt, i, pmt::from_uint64(sent.finished_at_attempt[i]));
        }
        const pmt::pmt_t counts = wire::dictionary(
            { { pmt::mp("state"), pmt::mp(state()) },
              wire::count("messages", sent.submitted),
              wire::count("coded_symbols", sent.symbols),
              wire::count("retransmissions", d_retransmissions),
              wire::count("increments", sent.increments),
              wire::count("restarts", d_receiver_watch.restarts()),
              wire::count("timeouts", sent.timeouts),
              wire::count("symbols", sent.symbols),
              wire::count("finished_symbols", sent.finished_symbols),
              { pmt::mp("finished_symbols_squared"),
                pmt::from_double(sent.finished_symbols_squared) },
              { pmt::mp("finished_at_attempt"), pmt::to_tuple(at_attempt) },
              { pmt::mp("latency"),
                pmt::from_double(static_cast<double>(sent.finished_symbols) / finished) },
              { pmt::mp("throughput"), pmt::from_double(throughput_since({})) } });
        return d_outbox.describe(counts, sent.acknowledged - d_receiver_watch.revoked());
    }

    const pmt::pmt_t d_stats_port = pmt::mp("stats");
    scheme d_scheme;
    std::uint32_t d_fingerprint;
    double d_retry_interval;

    std::mutex d_mutex; //!< statistics() may be called from any thread
    const bool d_draws_session;
    std::uint32_t d_session;
    send_window d_sender;
    receiver_watch d_receiver_watch;
    bool d_warned_of_receipts = false;
    process_window d_window;
    wire::increment_tags d_tags;
    outbox d_outbox;
    std::optional<increment_writer> d_writer;
    bool d_answered = false, d_pdus_ended = false, d_closing = false, d_ended = false;
    bool d_buffers_emptied = false;
    std::atomic<bool> d_cut_off = false;
    std::uint64_t d_earlier_losses = 0; //!< of earlier runs
    std::uint64_t d_gap = 0;            //!< the latest failure that had messages after it
    bool d_gap_untold = false;

    struct transmission {
        std::uint32_t attempt = 0;
        double time = 0;
    };
    std::vector<transmission> d_latest; //!< by process
    std::uint64_t d_retransmissions = 0;
    wire::fault_counter d_given_up;
    double d_next_report = 0;
    std::deque<send_statistics> d_reported;
};

} // namespace

stop_feedback_controller::sptr make_controller(const scheme& shared,
                                               std::optional<int> processes,
                                               double retry_interval,
                                               int max_retries,
                                               int max_rounds,
                                               int max_queue,
                                               bool packets,
                                               std::int64_t session,
                                               bool encoding)
{
    require(session <= UINT32_MAX, "session must be below 2^32, not ", session);
    require(retry_interval > 0, "retry_interval (timeout) must be positive, not ", retry_interval);
    const process_window window(processes, retry_interval);
    const send_window_options options{ window.most(), retry_interval, max_retries, max_rounds };
    return gnuradio::make_block_sptr<controller_impl>(
        shared, options, window, max_queue, packets, session, encoding);
}

stop_feedback_controller::sptr stop_feedback_controller::make(const scheme& shared,
                                                              std::optional<int> processes,
                                                              double retry_interval,
                                                              int max_retries,
                                                              int max_rounds,
                                                              int max_queue,
                                                              bool packets,
                                                              std::int64_t session)
{
    return make_controller(shared,
                           processes,
                           retry_interval,
                           max_retries,
                           max_rounds,
                           max_queue,
                           packets,
                           session,
                           false);
}

} // namespace gr::harq
