// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/clock.h"
#include "blocks/encoding_controller.h"
#include "blocks/feedback_port.h"
#include "blocks/increment_writer.h"
#include "blocks/outbox.h"
#include "blocks/scheduler.h"
#include "blocks/sending_block.h"
#include "coding/random.h"
#include "coding/require.h"
#include "protocol/link_fingerprint.h"
#include "protocol/plain_sender.h"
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
                    std::optional<int> processes,
                    int max_queue,
                    bool packets,
                    std::int64_t session,
                    bool encoding)
        : gr::block("stop_feedback_controller",
                    gr::io_signature::make(0, 1, 1),
                    gr::io_signature::make(1, 1, 1)),
          d_scheme(without_user_code(shared)), d_fingerprint(link_fingerprint(shared, packets)),
          d_retry_interval(options.timeout), d_draws_session(session < 0),
          d_outgoing(shared.k(), packets, max_queue),
          d_sender(shared, options, processes, d_outgoing, unpredictable()),
          d_outbox(*this, d_outgoing, d_logger, false)
    {
        if (kind_of(shared.rule()).keyed) {
            d_sender.set_session(session < 0 ? unpredictable() : session);
        }
        if (encoding) {
            d_writer.emplace(*this, d_scheme);
        } else {
            set_output_multiple(shared.payload_bytes());
        }
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(wire::names().feedback);
        message_port_register_out(d_stats_port);
        set_msg_handler(wire::names().pdus, [this](const pmt::pmt_t& pdu) {
            const std::lock_guard lock(d_mutex);
            admit(pdu);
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
            d_outgoing.begin_run();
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
            d_sender.set_session(0);
        }
    }

    void finish() override { scheduler::post_done_notice(*this); }

    bool wait_for_room(double seconds) override
    {
        std::unique_lock lock(d_mutex);
        return d_outbox.wait_for_room(lock, seconds, [this] { return d_outgoing.waiting(); });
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
            const int consumed = streaming ? feed(input_items[0], ninput_items[0]) : 0;
            const int produced =
                request(now, static_cast<std::uint8_t*>(output_items[0]), noutput_items);
            publish_failures();

            d_closing = streaming ? scheduler::input_ends_after(*this, 0) : d_pdus_ended;
            if (d_closing && d_outgoing.empty() && d_outgoing.settled() &&
                scheduler::waiting_on(*this, wire::names().pdus) == 0 &&
                !(d_writer && d_writer->busy())) {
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
    void admit(const pmt::pmt_t& pdu)
    {
        const bool promised = d_outbox.take_promise();
        if (auto given = d_outbox.read(pdu)) {
            d_outgoing.admit(std::move(*given), 0, promised);
        }
    }

    void take_feedback(const pmt::pmt_t& message)
    {
        const std::lock_guard lock(d_mutex);
        const double now = seconds_now();
        const bool warned = d_sender.lacks_receipts();
        if (const auto* answers = bulk_feedback_from(message)) {
            for (const feedback& answer : *answers) {
                d_sender.handle(answer, now);
            }
        } else if (const auto answer = wire::feedback_from(message)) {
            d_sender.handle(*answer, now);
        } else {
            d_outbox.malformed().report(*d_logger, "ignored a malformed feedback message");
        }
        if (d_sender.lacks_receipts() && !warned) {
            d_logger->warn("the feedback has no origin, so a restart of either end may lose "
                           "messages unnoticed: a block between the ends drops the tags' srcid, "
                           "or keys of the feedback");
        }
    }

    //! Takes as many bytes as the free processes can hold, and says how many.
    int feed(const void* bytes, int count)
    {
        const int taken = d_outgoing.feed(static_cast<const std::uint8_t*>(bytes),
                                          count,
                                          scheduler::input_ends_after(*this, count),
                                          d_sender.room());
        consume_each(taken);
        return taken;
    }

    int request(double now, std::uint8_t* out, int room)
    {
        const int least = d_writer ? 1 : d_scheme.payload_bytes();
        int produced = d_writer ? d_writer->write(out, room) : 0;
        while (produced + least <= room) {
            const auto next = d_sender.poll_transmit(now);
            if (!next) {
                break;
            }
            const wire::increment_tag increment{
                next->id, symbols_before(d_scheme, next->id.part), d_fingerprint, next->sender
            };
            const gr::tag_t tag =
                d_tags.of(increment, nitems_written(0) + produced, steered(d_scheme));
            const std::uint8_t* payload = next->payload;
            if (next->id.part.proposal != 0) {
                // The tag reaches the receiver, so it must not hold the answer.
                d_answer.assign(d_scheme.payload_bytes(), next->confirms ? 1 : 0);
                payload = d_answer.data();
            }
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
        const double pause = d_sender.poll_timeout() - seconds_now();
        return scheduler::wait_for_input(*this, std::clamp(pause, 0.0, longest_pause));
    }

    void publish_failures()
    {
        if (const std::uint64_t failed = d_outgoing.counts().failed; failed > d_given_up.total()) {
            d_given_up.report(*d_logger,
                              "gave up on a message whose delivery was never confirmed",
                              failed - d_given_up.total());
        }
        d_outbox.publish();
    }

    //! Hands back all that it has taken.
    void abandon()
    {
        scheduler::take_waiting(*this, wire::names().pdus, [this](const auto& pdu) { admit(pdu); });
        d_sender.abandon();
    }

    int end(double now)
    {
        d_outgoing.set_closed(true);
        publish_failures();
        d_ended = true;
        report_statistics(now);
        d_pdus_ended = d_closing = false;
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
            return d_outgoing.whole() ? "complete" : "failed";
        }
        return d_closing ? "closing" : d_sender.has_heard() ? "connected" : "waiting";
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
              wire::count("messages", d_outgoing.counts().submitted),
              wire::count("coded_symbols", sent.symbols),
              wire::count("retransmissions", d_sender.retransmissions()),
              wire::count("increments", sent.increments),
              wire::count("restarts", d_sender.restarts()),
              wire::count("timeouts", sent.timeouts),
              wire::count("symbols", sent.symbols),
              wire::count("finished_symbols", sent.finished_symbols),
              { pmt::mp("finished_symbols_squared"),
                pmt::from_double(sent.finished_symbols_squared) },
              { pmt::mp("finished_at_attempt"), pmt::to_tuple(at_attempt) },
              { pmt::mp("latency"),
                pmt::from_double(static_cast<double>(sent.finished_symbols) / finished) },
              { pmt::mp("throughput"), pmt::from_double(throughput_since({})) } });
        return d_outbox.describe(counts);
    }

    const pmt::pmt_t d_stats_port = pmt::mp("stats");
    scheme d_scheme;
    std::uint32_t d_fingerprint;
    double d_retry_interval;

    std::mutex d_mutex; //!< statistics() may be called from any thread
    const bool d_draws_session;
    delivery_sender d_outgoing;
    plain_sender d_sender;
    outbox d_outbox;
    wire::increment_tags d_tags;
    std::vector<std::uint8_t> d_answer;
    std::optional<increment_writer> d_writer;
    bool d_pdus_ended = false, d_closing = false, d_ended = false, d_buffers_emptied = false;
    std::atomic<bool> d_cut_off = false;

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
    const send_window_options options{ 0, retry_interval, max_retries, max_rounds };
    return gnuradio::make_block_sptr<controller_impl>(
        shared, options, processes, max_queue, packets, session, encoding);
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
