// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/clock.h"
#include "blocks/feedback_port.h"
#include "blocks/inbox.h"
#include "blocks/increment_reader.h"
#include "blocks/scheduler.h"
#include "blocks/sending_block.h"
#include "coding/require.h"
#include "protocol/plain_receiver.h"
#include <gnuradio/harq/rova_decoder.h>

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

namespace gr::harq {
namespace {

// Waking the sender costs more than decoding a short word, so answers leave in batches: small and
// prompt enough that the sender can work while the next increments are decoded.
constexpr std::size_t answers_together = 128;
constexpr double longest_hold = 1e-3;

class decoder_impl : public rova_decoder
{
public:
    decoder_impl(const scheme& shared, const decoder_options& options, int threads, bool packets)
        : gr::block("rova_decoder",
                    gr::io_signature::make(1, 1, sizeof(float)),
                    gr::io_signature::make(0, 1, sizeof(float))),
          d_scheme(without_user_code(shared)), d_incoming(shared.k(), packets),
          d_inbox(*this, d_incoming),
          d_receiver(
              shared,
              options,
              threads,
              d_incoming,
              [this](const attempt_verdict& answer, auto mark) { take_answer(answer, mark); },
              unpredictable()),
          d_reader(d_scheme, packets, d_logger), d_wanted(shared)
    {
        message_port_register_out(wire::names().feedback);
        set_tag_propagation_policy(TPP_DONT);
        save_statistics();
    }

    bool start() override
    {
        // A reconfigured flowgraph may have kept its buffer, or not.
        const bool kept = detail()->input(0)->items_available() > 0 && d_read == nitems_read(0) + 1;
        d_read = kept ? d_read : nitems_read(0);
        d_reader.abandon();
        d_inbox.notice_subscribers(false);
        return rova_decoder::start();
    }

    bool stop() override
    {
        scheduler::forget_subscribers(*this);
        return rova_decoder::stop();
    }

    void set_epsilon(double epsilon) override
    {
        const std::lock_guard lock(d_saved_mutex);
        if (epsilon != d_wanted.rule().epsilon) {
            d_wanted = d_wanted.with_epsilon(epsilon);
            d_retuned = true;
        }
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        required[0] = detail()->input(0)->done() ? 1 : held() + 1;
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        try {
            return decode(noutput_items, ninput_items[0], input_items[0], output_items);
        } catch (const std::exception& error) {
            // Left to the scheduler, it would end this thread and leave the flowgraph waiting.
            d_logger->error("the decoder has stopped: {:s}", error.what());
            d_receiver.drop_batch();
            for (sending_block* sender : senders_upstream(*this)) {
                sender->stop_sending();
            }
            return WORK_DONE;
        }
    }

    pmt::pmt_t statistics() override
    {
        const std::lock_guard lock(d_saved_mutex);
        return inbox::describe(
            wire::dictionary({ wire::count("k", d_wanted.k()),
                               wire::count("attempts", d_saved.attempts),
                               wire::count("accepted", d_saved.accepted),
                               wire::count("restarts", d_saved_restarts),
                               wire::count("duplicates", d_saved.duplicates),
                               wire::count("stale", d_saved.stale),
                               wire::count("invalid_soft_values", d_saved.invalid_llrs),
                               wire::count("soft_value_alarms", d_saved.llr_alarms),
                               wire::count("over_budget", d_saved.over_budget),
                               wire::count("passes", d_saved.passes),
                               wire::count("untagged", d_saved_untagged),
                               wire::count("malformed", d_saved_malformed) }),
            d_saved_received);
    }

private:
    int held() { return static_cast<int>(d_read - nitems_read(0)); }

    int decode(int room, int available, const void* input, gr_vector_void_star& output_items)
    {
        const int skipped = held();
        int count = available - skipped;
        if (count == 0) {
            if (!scheduler::input_ends_after(*this, skipped)) {
                return 0;
            }
            d_receiver.flush();
            d_inbox.publish();
            save_statistics();
            consume_each(skipped);
            return WORK_DONE;
        }

        if (d_retuned.exchange(false)) {
            const std::lock_guard lock(d_saved_mutex);
            d_receiver.set_epsilon(d_wanted.rule().epsilon);
        }
        if (d_stalled) {
            wait_for_subscribers();
        }
        d_publish_by = seconds_now() + longest_hold;
        const float* in = static_cast<const float*>(input) + skipped;
        d_tagging = !output_items.empty();
        count = d_tagging ? std::min(count, room) : count;
        get_tags_in_range(d_tags, 0, d_read, d_read + count);
        if (d_tagging) {
            std::copy_n(in, count, static_cast<float*>(output_items[0]));
            d_output_shift = nitems_written(0) - d_read;
            for (gr::tag_t& tag : d_tags) {
                // A verdict says all that these do, and a time sink would draw every one.
                if (tag.key != wire::names().increment && tag.key != wire::names().packet_len) {
                    tag.offset += d_output_shift;
                    add_item_tag(0, tag);
                }
            }
        }
        const auto other = [&key = wire::names().increment](const gr::tag_t& tag) {
            return tag.key != key;
        };
        d_tags.erase(std::remove_if(d_tags.begin(), d_tags.end(), other), d_tags.end());
        d_reader.read(
            in,
            count,
            d_read,
            d_tags,
            [this](const increment_id& id) { return length_of(d_scheme, id.part); },
            [this](const wire::increment_tag& increment,
                   const gr::tag_t&,
                   const float* llr,
                   std::uint64_t end) {
                const std::size_t answered = d_answers.size();
                d_receiver.handle(increment.sender, increment.id, llr, end - 1);
                if (d_answers.size() > answered &&
                    (d_answers.size() >= answers_together || seconds_now() >= d_publish_by)) {
                    publish();
                }
                return true;
            });
        d_receiver.answer_batch();
        publish();

        // The last item stays unconsumed. It earns one more call when the input ends, which is
        // the only chance to release the messages that wait behind a lost one.
        d_read += count;
        consume_each(skipped + count - 1);
        return count;
    }

    //! A slow subscriber holds up the stream. Only one that has stalled makes the answers `busy`.
    void wait_for_subscribers()
    {
        constexpr double longest_wait = 0.1;
        const double until = d_stalled ? 0 : seconds_now() + longest_wait;
        d_inbox.note_backlog();
        while (!d_incoming.has_room() && seconds_now() < until) {
            std::this_thread::sleep_for(std::chrono::microseconds(200));
            d_inbox.note_backlog();
        }
        d_stalled = !d_incoming.has_room();
        if (d_stalled) {
            d_inbox.report_stall(*d_logger);
        }
    }

    void take_answer(const attempt_verdict& answer, std::optional<std::uint64_t> last_symbol)
    {
        if (d_tagging && last_symbol) {
            add_item_tag(0,
                         *last_symbol + d_output_shift,
                         answer.response.ack ? wire::names().ack : wire::names().nack,
                         wire::to_tag(answer));
        }
        d_answers.push_back(answer);
    }

    void publish()
    {
        save_statistics();
        publish_feedback(*this, d_answers);
        d_answers.clear();
        d_inbox.publish();
        wait_for_subscribers();
        d_publish_by = seconds_now() + longest_hold;
    }

    void save_statistics()
    {
        const std::uint64_t invalid = d_receiver.statistics().invalid_llrs;
        if (invalid > d_invalid.total()) {
            d_invalid.report(*d_logger,
                             "took NaN or infinite LLRs as not received",
                             invalid - d_invalid.total());
        }
        if (d_saved.llr_alarms == 0 && d_receiver.statistics().llr_alarms > 0) {
            d_logger->warn("{:s}", contradiction_watch::advice);
        }
        const std::lock_guard lock(d_saved_mutex);
        d_saved = d_receiver.statistics();
        d_saved_received = d_incoming.counts();
        d_saved_restarts = d_receiver.restarts();
        d_saved_untagged = d_reader.untagged();
        d_saved_malformed = d_reader.malformed();
    }

    const scheme d_scheme;
    delivery_receiver d_incoming;
    inbox d_inbox;
    plain_receiver d_receiver;
    increment_reader<float> d_reader;
    wire::fault_counter d_invalid;
    bool d_stalled = false;

    std::uint64_t d_read = 0; //!< the input offset that has been dealt with
    std::uint64_t d_output_shift = 0;
    bool d_tagging = false;
    std::vector<gr::tag_t> d_tags;
    std::vector<attempt_verdict> d_answers;
    double d_publish_by = 0;

    std::mutex d_saved_mutex;
    scheme d_wanted;
    std::atomic<bool> d_retuned = false;
    receive_statistics d_saved;
    received_counts d_saved_received;
    std::uint64_t d_saved_restarts = 0;
    std::uint64_t d_saved_untagged = 0;
    std::uint64_t d_saved_malformed = 0;
};

} // namespace

rova_decoder::sptr rova_decoder::make(const scheme& shared,
                                      double tolerance,
                                      std::int64_t max_passes,
                                      int threads,
                                      algorithm method,
                                      bool packets)
{
    require(max_passes >= 0, "max_passes cannot be ", max_passes);
    const decoder_options options{ method, tolerance, static_cast<std::uint64_t>(max_passes) };
    return gnuradio::make_block_sptr<decoder_impl>(shared, options, threads, packets);
}

} // namespace gr::harq
