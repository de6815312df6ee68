// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/payload_pdu.h"
#include "radio/air/joiner.h"
#include "radio/air/receiving_end.h"
#include "radio/blocks/link_block.h"
#include <gnuradio/harq/link_receiver.h>

#include <gnuradio/block_detail.h>
#include <gnuradio/io_signature.h>

namespace gr::harq {
namespace {

// With this many bytes not yet taken downstream, the sender is told to wait.
constexpr std::size_t max_backlog = 1 << 18;

class link_receiver_impl : public link_block<link_receiver>
{
public:
    link_receiver_impl(const scheme& shared, const air::receiving_options& options)
        : gr::block(
              "link_receiver", gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 1, 1)),
          link_block(shared.k(), "sender"), d_payload_bytes(shared.payload_bytes()),
          d_end(shared, options, [this](const delivery& fate) { publish(fate); }),
          d_joiner(shared.k())
    {
        message_port_register_out(wire::names().feedback);
        message_port_register_out(wire::names().pdus);
        message_port_register_out(d_lost_port);
        listen(d_frames_port, [this](const air::frame& heard) {
            answer(d_end.receive(heard, seconds_now(), d_joiner.bytes().size() > max_backlog));
        });
        set_msg_handler(d_system_port, [this](const pmt::pmt_t& done) { take_done(done); });
    }

    bool start() override
    {
        d_streaming = detail()->noutputs() > 0;
        d_publishing = !pmt::is_null(message_subscribers(wire::names().pdus));
        return link_block::start();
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
        auto& bytes = d_joiner.bytes();
        const auto count = static_cast<int>(std::min<std::size_t>(noutput_items, bytes.size()));
        std::copy_n(bytes.begin(), count, static_cast<std::uint8_t*>(output_items[0]));
        bytes.erase(bytes.begin(), bytes.begin() + count);
        return count;
    }

private:
    const air::link_status& status() const override { return d_end.status(); }

    void serve() override { answer(d_end.poll(seconds_now())); }

    void answer(const std::optional<air::frame>& reply)
    {
        if (reply) {
            message_port_pub(wire::names().feedback, wire::to_pmt(*reply));
        }
    }

    void publish(const delivery& fate)
    {
        if (d_streaming) {
            d_joiner.add(fate);
        }
        if (fate.lost != 0 || d_publishing) {
            message_port_pub(fate.lost != 0 ? d_lost_port : wire::names().pdus,
                             wire::to_pmt(fate, d_payload_bytes));
        }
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
    const pmt::pmt_t d_lost_port = pmt::mp("lost");
    int d_payload_bytes;
    air::receiving_end d_end;
    air::joiner d_joiner;
    bool d_streaming = false, d_publishing = false;
};

} // namespace

link_receiver::sptr
link_receiver::make(const scheme& shared, double timeout, bool await_confirmation)
{
    return gnuradio::make_block_sptr<link_receiver_impl>(
        shared, air::receiving_options{ timeout, await_confirmation });
}

} // namespace gr::harq
