// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/clock.h"
#include "blocks/payload_pdu.h"
#include "coding/require.h"
#include "protocol/segmenter.h"
#include "protocol/sender.h"
#include <gnuradio/harq/stop_feedback_controller.h>

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <deque>
#include <mutex>

namespace gr::harq {
namespace {

class controller_impl : public stop_feedback_controller
{
public:
    controller_impl(const scheme& shared, const sender_options& options, int max_queue)
        : gr::block("stop_feedback_controller",
                    gr::io_signature::make(0, 1, 1),
                    gr::io_signature::make(1, 1, 1)),
          d_scheme(shared), d_fingerprint(shared.fingerprint()), d_sender(shared, options),
          d_segmenter(shared.k()), d_max_queue(max_queue)
    {
        require(max_queue >= 1, "max_queue must be at least 1, not ", max_queue);
        set_output_multiple(shared.payload_bytes());
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(wire::names().pdus);
        message_port_register_in(wire::names().feedback);
        message_port_register_out(d_stats_port);
        message_port_register_out(d_failed_port);
        set_msg_handler(wire::names().pdus, [this](const pmt::pmt_t& pdu) { take_pdu(pdu); });
        set_msg_handler(wire::names().feedback,
                        [this](const pmt::pmt_t& message) { take_feedback(message); });
        // The stock handler would end this block with its PDU source, messages still in flight.
        set_msg_handler(d_system_port, [this](const pmt::pmt_t&) { d_pdus_ended = true; });
    }

    void finish() override { _post(d_system_port, pmt::cons(pmt::mp("done"), pmt::from_long(1))); }

    pmt::pmt_t statistics() override
    {
        const std::lock_guard lock(d_mutex);
        return describe();
    }

    double throughput() override
    {
        const std::lock_guard lock(d_mutex);
        return throughput_since(d_reported.empty() ? sender_statistics() : d_reported.front());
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
            d_sender.expire(now);
            report_failures();
            for (; !d_queue.empty() && d_sender.can_submit(); d_queue.pop_front()) {
                d_sender.submit(d_queue.front().data());
            }
            const int consumed =
                streaming
                    ? take_bytes(static_cast<const std::uint8_t*>(input_items[0]), ninput_items[0])
                    : 0;
            const int produced =
                request(now, static_cast<std::uint8_t*>(output_items[0]), noutput_items);

            const bool ended = (streaming ? stream_ended() && d_segmenter.empty() : d_pdus_ended) &&
                               d_queue.empty() && nmsgs(wire::names().pdus) == 0 && d_sender.idle();
            if (ended || now >= d_next_report) {
                report_statistics(now);
            }
            if (ended) {
                d_pdus_ended = false;
                return WORK_DONE;
            }
            if (produced != 0 || consumed != 0) {
                return produced;
            }
        } while (!wait_for_news());
        return 0;
    }

private:
    void take_pdu(const pmt::pmt_t& pdu)
    {
        const std::lock_guard lock(d_mutex);
        auto payload = wire::payload_from(pdu, d_scheme, d_malformed, *d_logger);
        if (payload && d_queue.size() == d_max_queue) {
            d_dropped.report(*d_logger, "dropped a PDU: max_queue PDUs are already waiting");
        } else if (payload) {
            d_queue.push_back(std::move(*payload));
        }
    }

    void take_feedback(const pmt::pmt_t& message)
    {
        const std::lock_guard lock(d_mutex);
        if (const auto answer = wire::feedback_from(message)) {
            d_sender.apply(*answer);
        } else {
            d_malformed.report(*d_logger, "ignored a malformed feedback message");
        }
    }

    bool stream_ended()
    {
        const auto& input = detail()->input(0);
        return input->done() && input->items_available() == 0;
    }

    int take_bytes(const std::uint8_t* bytes, int count)
    {
        int taken = 0;
        while (d_sender.can_submit()) {
            const int more = d_segmenter.feed(bytes + taken, count - taken);
            consume_each(more);
            taken += more;
            if (!d_segmenter.full() && (d_segmenter.empty() || !stream_ended())) {
                break;
            }
            d_sender.submit(d_segmenter.payload());
            d_segmenter.next();
        }
        return taken;
    }

    int request(double now, std::uint8_t* out, int room)
    {
        const int size = d_scheme.payload_bytes();
        int produced = 0;
        for (; d_sender.has_increment() && produced + size <= room; produced += size) {
            const increment_id id = d_sender.take_increment(now);
            std::copy_n(d_sender.payload(id.process), size, out + produced);
            const wire::increment_tag tag{ id, d_scheme.symbols_before(id.attempt), d_fingerprint };
            const std::uint64_t offset = nitems_written(0) + produced;
            add_item_tag(0, offset, wire::names().increment, wire::to_pmt(tag));
        }
        return produced;
    }

    //! Sleeps as the scheduler does, but only until our next deadline. True if it should take over.
    bool wait_for_news()
    {
        // An interruption thrown through general_work leaves the buffers locked for a restart.
        const boost::this_thread::disable_interruption uninterrupted;
        constexpr double longest_pause = 0.05;
        const double pause = std::min(d_sender.next_deadline() - seconds_now(), longest_pause);
        gr::tpb_detail& wake = detail()->d_tpb;
        gr::thread::scoped_lock lock(wake.mutex);
        const boost::posix_time::microseconds timeout(std::lround(pause * 1e6) + 1);
        return wake.input_cond.timed_wait(lock, timeout, [&] { return wake.input_changed; }) ||
               boost::this_thread::interruption_requested();
    }

    void report_failures()
    {
        for (const increment_id& failed : d_sender.failures()) {
            d_given_up.report(*d_logger, "gave up on a message that was never acknowledged");
            message_port_pub(
                d_failed_port,
                pmt::cons(wire::dictionary({ wire::count("sequence", failed.sequence) }),
                          pmt::init_u8vector(d_scheme.payload_bytes(),
                                             d_sender.payload(failed.process))));
        }
        d_sender.failures().clear();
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

    double throughput_since(const sender_statistics& before) const
    {
        const sender_statistics& sent = d_sender.statistics();
        const std::uint64_t symbols = sent.finished_symbols - before.finished_symbols;
        const std::uint64_t bits = (sent.acknowledged - before.acknowledged) * d_scheme.k();
        return symbols == 0 ? 0 : static_cast<double>(bits) / static_cast<double>(symbols);
    }

    pmt::pmt_t describe() const
    {
        const sender_statistics& sent = d_sender.statistics();
        const auto finished =
            static_cast<double>(std::max<std::uint64_t>(sent.acknowledged + sent.failed, 1));
        return wire::dictionary(
            { wire::count("k", d_scheme.k()),
              wire::count("messages", sent.submitted),
              wire::count("acknowledged", sent.acknowledged),
              wire::count("failed", sent.failed),
              wire::count("dropped", d_dropped.total()),
              wire::count("malformed", d_malformed.total()),
              wire::count("increments", sent.increments),
              wire::count("timeouts", sent.timeouts),
              wire::count("symbols", sent.symbols),
              wire::count("finished_symbols", sent.finished_symbols),
              { pmt::mp("finished_symbols_squared"),
                pmt::from_double(sent.finished_symbols_squared) },
              { pmt::mp("latency"),
                pmt::from_double(static_cast<double>(sent.finished_symbols) / finished) },
              { pmt::mp("throughput"), pmt::from_double(throughput_since({})) } });
    }

    const pmt::pmt_t d_system_port = pmt::mp("system");
    const pmt::pmt_t d_stats_port = pmt::mp("stats");
    const pmt::pmt_t d_failed_port = pmt::mp("failed");
    scheme d_scheme;
    std::uint32_t d_fingerprint;

    std::mutex d_mutex; //!< statistics() may be called from any thread
    sender d_sender;
    segmenter d_segmenter;
    std::deque<std::vector<std::uint8_t>> d_queue;
    std::size_t d_max_queue;
    bool d_pdus_ended = false;
    wire::fault_counter d_dropped;
    wire::fault_counter d_malformed;
    wire::fault_counter d_given_up;
    double d_next_report = 0;
    std::deque<sender_statistics> d_reported;
};

} // namespace

stop_feedback_controller::sptr stop_feedback_controller::make(const scheme& shared,
                                                              int processes,
                                                              double timeout,
                                                              int max_retries,
                                                              int max_rounds,
                                                              int max_queue)
{
    return gnuradio::make_block_sptr<controller_impl>(
        shared, sender_options{ processes, timeout, max_retries, max_rounds }, max_queue);
}

} // namespace gr::harq
