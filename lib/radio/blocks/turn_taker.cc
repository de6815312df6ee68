// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/clock.h"
#include "blocks/scheduler.h"
#include "radio/blocks/frame_pdu.h"
#include "radio/blocks/link_blocks.h"
#include "radio/phy/burst_format.h"

#include <gnuradio/io_signature.h>

#include <condition_variable>
#include <mutex>
#include <thread>

namespace gr::harq {
namespace {

// Many turns. More means that the decoder has stalled, and the link takes the rest as lost.
constexpr std::size_t max_unread = 256;

//! What the demodulator has said and when, since decoding may keep it waiting.
struct mailbox {
    std::mutex mutex;
    std::condition_variable changed;
    std::deque<std::pair<pmt::pmt_t, double>> unread;
    bool has_news = false, running = false;

    template <typename Change>
    void update(Change change)
    {
        {
            const std::lock_guard lock(mutex);
            change();
            has_news = true;
        }
        changed.notify_one();
    }
};

class turn_taker_impl : public turn_taker
{
public:
    turn_taker_impl(std::shared_ptr<waking_sender> sender,
                    std::shared_ptr<link::turn_receiver> receiver,
                    double sample_rate,
                    bool is_station)
        : turn_taker(
              "turn_taker", gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 0, 0)),
          d_sender(std::move(sender)), d_receiver(std::move(receiver)),
          d_access(d_sender.get(),
                   d_receiver.get(),
                   sample_rate / phy::samples_per_symbol,
                   is_station,
                   unpredictable())
    {
        message_port_register_out(d_to_air);
        // These two carry nothing. See the class.
        message_port_register_out(pmt::mp("to_link"));
        message_port_register_in(pmt::mp("from_link"));
        set_msg_handler(pmt::mp("from_link"), [](const pmt::pmt_t&) {});
        message_port_register_in(pmt::mp("air"));
        set_msg_handler(pmt::mp("air"), [box = d_box](const pmt::pmt_t& heard) {
            box->update([&] {
                if (box->unread.size() < max_unread) {
                    box->unread.emplace_back(heard, seconds_now());
                }
            });
        });
        if (d_sender) {
            d_sender->on_news([box = d_box] { box->update([] {}); });
        }
    }

    bool start() override
    {
        d_box->update([this] { d_box->running = true; });
        d_thread = std::thread([this] { run(); });
        return turn_taker::start();
    }

    bool stop() override
    {
        d_box->update([this] { d_box->running = false; });
        if (d_thread.joinable()) {
            d_thread.join();
        }
        scheduler::forget_subscribers(*this);
        return turn_taker::stop();
    }

private:
    void run()
    {
        std::unique_lock lock(d_box->mutex);
        while (d_box->running) {
            d_box->has_news = false;
            const auto unread = std::exchange(d_box->unread, {});
            lock.unlock();
            try {
                serve(unread);
            } catch (const std::exception& error) {
                d_errors.report(*d_logger, (std::string("lost a turn: ") + error.what()).c_str());
            }
            const double now = seconds_now();
            const std::chrono::duration<double> pause(
                std::max(d_access.next_call(now) - now, 1e-4));
            lock.lock();
            d_box->changed.wait_for(lock, pause, [this] { return d_box->has_news; });
        }
    }

    void serve(const std::deque<std::pair<pmt::pmt_t, double>>& unread)
    {
        for (const auto& [message, time] : unread) {
            if (const auto arriving = wire::carrier_from(message)) {
                d_access.sense(*arriving, time);
            } else if (const auto frame = wire::frame_from(message)) {
                if (d_sender && d_receiver && d_receiver->is_from_peer(*frame)) {
                    d_sender->overhear(frame->header.kind);
                }
                d_access.hear(*frame, time);
            }
        }
        {
            const std::lock_guard lock(d_box->mutex);
            if (!d_box->unread.empty()) {
                return; // the channel may no longer be free
            }
        }
        for (const link::frame& frame : d_access.poll(seconds_now())) {
            message_port_pub(d_to_air, wire::to_pmt(frame));
        }
    }

    const pmt::pmt_t d_to_air = pmt::mp("to_air");
    std::shared_ptr<waking_sender> d_sender;
    std::shared_ptr<link::turn_receiver> d_receiver;
    link::channel_access d_access;
    std::shared_ptr<mailbox> d_box = std::make_shared<mailbox>();
    std::thread d_thread;
    wire::fault_counter d_errors;
};

} // namespace

std::shared_ptr<turn_taker> turn_taker::make(std::shared_ptr<waking_sender> sender,
                                             std::shared_ptr<link::turn_receiver> receiver,
                                             double sample_rate,
                                             bool is_station)
{
    return gnuradio::make_block_sptr<turn_taker_impl>(
        std::move(sender), std::move(receiver), sample_rate, is_station);
}

} // namespace gr::harq
