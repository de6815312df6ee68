// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/payload_pdu.h"
#include "protocol/segmenter.h"
#include "radio/air/sending_end.h"
#include "radio/blocks/link_block.h"
#include <gnuradio/harq/link_sender.h>

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <random>

namespace gr::harq {
namespace {

class link_sender_impl : public link_block<link_sender>
{
public:
    link_sender_impl(const scheme& shared, const air::sending_options& options)
        : gr::block(
              "link_sender", gr::io_signature::make(0, 1, 1), gr::io_signature::make(0, 0, 0)),
          link_block(shared.k(), "receiver"), d_scheme(shared), d_end(shared, options),
          d_segmenter(shared.k())
    {
        message_port_register_out(d_frames_port);
        message_port_register_out(d_failed_port);
        listen(wire::names().feedback, [this](const air::frame& answer) {
            d_end.receive(answer, seconds_now());
            serve();
        });
        message_port_register_in(wire::names().pdus);
        set_msg_handler(wire::names().pdus, [this](const pmt::pmt_t& pdu) { take_pdu(pdu); });
        // The stock handler would end this block with its PDU source, messages still in flight.
        set_msg_handler(d_system_port, [this](const pmt::pmt_t& done) { take_done(done); });
    }

    void finish() override { _post(d_system_port, pmt::cons(pmt::mp("done"), pmt::from_long(1))); }

    // The last byte stays unconsumed. Otherwise the scheduler would end this block with its input.
    int general_work(int /*noutput_items*/,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& /*output_items*/) override
    {
        int taken = 0;
        {
            const std::lock_guard lock(d_mutex);
            if (d_end.ended()) {
                return WORK_DONE;
            }
            const auto& input = detail()->input(0);
            const bool last = input->done() && input->items_available() == ninput_items[0];
            const int held = d_holding ? 1 : 0;
            taken = take_bytes(static_cast<const std::uint8_t*>(input_items[0]) + held,
                               ninput_items[0] - held,
                               last);
            serve();
            if (taken > 0) {
                consume_each(held + taken - 1);
                d_holding = true;
            }
        }
        if (taken == 0) {
            gr::tpb_detail& wake = detail()->d_tpb;
            gr::thread::scoped_lock lock(wake.mutex);
            wake.input_cond.timed_wait(lock, boost::posix_time::milliseconds(tick.count()), [&] {
                return wake.input_changed;
            });
        }
        return 0;
    }

private:
    const air::link_status& status() const override { return d_end.status(); }

    void serve() override
    {
        for (const air::frame& frame : d_end.poll(seconds_now())) {
            message_port_pub(d_frames_port, wire::to_pmt(frame));
        }
        for (const std::uint64_t sequence : d_end.take_failures()) {
            message_port_pub(d_failed_port,
                             wire::dictionary({ wire::count("sequence", sequence) }));
        }
        if (d_end.ended() && !std::exchange(d_announced_end, true)) {
            report(true);
            finish();
        }
    }

    int take_bytes(const std::uint8_t* bytes, int count, bool last)
    {
        int taken = 0;
        while (d_end.room() > 0) {
            taken += d_segmenter.feed(bytes + taken, count - taken);
            if (!d_segmenter.full() && !last) {
                break;
            }
            if (d_segmenter.empty()) {
                d_end.finish();
                break;
            }
            d_end.offer(d_segmenter.payload());
            d_segmenter.next();
        }
        return taken;
    }

    void take_pdu(const pmt::pmt_t& pdu)
    {
        const std::lock_guard lock(d_mutex);
        const auto payload = wire::payload_from(pdu, d_scheme, d_malformed, *d_logger);
        if (!payload) {
            return;
        }
        if (d_end.room() == 0) {
            d_dropped.report(*d_logger, "dropped a PDU: the queue is full, or the link has ended");
        }
        d_end.offer(payload->data());
    }

    void take_done(const pmt::pmt_t& done)
    {
        while (const pmt::pmt_t pdu = delete_head_nowait(wire::names().pdus)) {
            take_pdu(pdu);
        }
        const std::lock_guard lock(d_mutex);
        if (d_end.ended()) {
            system_handler(done);
        } else if (detail()->ninputs() == 0) {
            d_end.finish();
        }
    }

    const pmt::pmt_t d_frames_port = pmt::mp("frames");
    const pmt::pmt_t d_failed_port = pmt::mp("failed");
    scheme d_scheme;
    air::sending_end d_end;
    segmenter d_segmenter;
    bool d_holding = false;
    bool d_announced_end = false;
    wire::fault_counter d_dropped;
};

} // namespace

link_sender::sptr link_sender::make(
    const scheme& shared, int lanes, double retry_interval, double timeout, int session)
{
    const std::uint32_t name = session < 0 ? std::random_device()() : session;
    return gnuradio::make_block_sptr<link_sender_impl>(
        shared, air::sending_options{ lanes, retry_interval, timeout, name });
}

} // namespace gr::harq
