// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/clock.h"
#include "blocks/scheduler.h"
#include "radio/blocks/frame_pdu.h"
#include "radio/link/progress_meter.h"

#include <gnuradio/block.h>

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>

namespace gr::harq {

//! What the two ends of a link share as blocks: a clock, a lock, and the `stats` port.
//!
//! The scheduler never calls a block that has no streams and no messages, and silence is just
//! what a link has to notice. So a thread of its own calls serve() fifty times a second.
template <typename Interface>
class link_block : public Interface
{
public:
    bool start() override
    {
        {
            const std::lock_guard lock(d_mutex);
            d_paused += seconds_now() - d_stopped_at;
            d_running = true;
        }
        d_clock = std::thread([this] {
            std::unique_lock lock(d_mutex);
            do {
                guarded([this] {
                    serve();
                    report();
                });
            } while (!d_stopped.wait_for(lock, tick, [this] { return !d_running; }));
        });
        return Interface::start();
    }

    bool stop() override
    {
        {
            const std::lock_guard lock(d_mutex);
            d_stopped_at = d_running ? seconds_now() : d_stopped_at;
            d_running = false;
        }
        d_stopped.notify_one();
        if (d_clock.joinable()) {
            d_clock.join();
        }
        const std::lock_guard lock(d_mutex); // a turn_taker may still be calling
        scheduler::forget_subscribers(*this);
        return Interface::stop();
    }

    pmt::pmt_t statistics() override
    {
        const std::lock_guard lock(d_mutex);
        return describe_now();
    }

protected:
    static constexpr std::chrono::milliseconds tick{ 20 };

    explicit link_block(const char* peer) : d_peer(peer)
    {
        this->message_port_register_out(d_stats_port);
    }

    //! These are called with d_mutex held.
    virtual void serve() = 0;
    virtual link::link_status status() const = 0;
    virtual pmt::pmt_t describe() const = 0;
    virtual wire::fault_counter& malformed() = 0;
    //! Ends the link as failed, so that the sender reports what is not confirmed.
    virtual void break_down() = 0;

    //! An exception would end the process in our own thread, and the block alone in the
    //! scheduler's.
    template <typename Action>
    void guarded(Action action)
    {
        try {
            action();
        } catch (const std::exception& error) {
            if (std::exchange(d_last_error, error.what()) != error.what()) {
                this->d_logger->error("the link has failed: {:s}", error.what());
            }
            try {
                break_down();
            } catch (const std::exception& second) {
                this->d_logger->debug("and could not be ended yet: {:s}", second.what());
            }
        }
    }

    //! Stands still while the flowgraph does, so that a pause is not taken for the peer's silence.
    double now() const { return (d_running ? seconds_now() : d_stopped_at) - d_paused; }

    //! A turn_taker's thread may call before start() and after stop(). What it caused then would
    //! be published to nobody, so its frames count as lost.
    bool running() const { return d_running; }

    //! Passes each frame on the port to `take`, with d_mutex held.
    template <typename Handler>
    void listen(const pmt::pmt_t& port, Handler take)
    {
        this->message_port_register_in(port);
        this->set_msg_handler(port, [this, take](const pmt::pmt_t& pdu) {
            const auto frame = wire::frame_from(pdu);
            const std::lock_guard lock(d_mutex);
            if (frame) {
                guarded([&] { take(*frame); });
            } else {
                malformed().report(*this->d_logger, "ignored a message that is not a frame");
            }
        });
    }

    //! Logs what has changed, and publishes the statistics. Subscribers stop listening when this
    //! block is done, so the last report must come before that.
    void report(bool last = false)
    {
        const link::link_status latest = status();
        const bool changed = latest.state != d_reported.state;
        if (latest.restarts != d_reported.restarts) {
            this->d_logger->warn("the {} has restarted", d_peer);
        }
        if (changed && latest.state == link::link_state::other_scheme) {
            this->d_logger->warn("the {} uses a different scheme", d_peer);
        }
        if (changed && latest.state == link::link_state::timed_out) {
            this->d_logger->warn("timed out waiting for the {}", d_peer);
        }
        if (changed && latest.state == link::link_state::other_link) {
            this->d_logger->warn("another link without a name was heard: give each link its own");
        }
        d_reported = latest;
        d_delivered_bits.note(latest.messages * latest.k, now());
        if (last || changed || seconds_now() >= d_next_report) {
            this->message_port_pub(d_stats_port, describe_now());
            d_next_report = seconds_now() + report_interval;
        }
    }

    std::mutex d_mutex;

private:
    pmt::pmt_t describe_now() const
    {
        return wire::updated(describe(),
                             { wire::real("bit_rate", d_delivered_bits.rate(now())),
                               wire::real("silence", now() - status().heard_at) });
    }

    const pmt::pmt_t d_stats_port = pmt::mp("stats");
    const char* d_peer;
    link::link_status d_reported;
    link::progress_meter d_delivered_bits;
    double d_next_report = 0;
    std::string d_last_error;

    std::thread d_clock;
    std::condition_variable d_stopped;
    bool d_running = false;
    double d_stopped_at = 0, d_paused = 0;
};

} // namespace gr::harq
