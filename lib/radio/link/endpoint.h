// SPDX-License-Identifier: GPL-3.0-or-later
// A node of a radio link, without a scheduler, PMTs or a clock. A block, a simulator or a test
// gives it frames and the time, and takes frames and what has been delivered or has failed.
#pragma once

#include "switchboard.h"

namespace gr::harq::link {

//! A gateway and its stations send and receive packets on one frequency.
enum class role : std::uint8_t { sender, receiver, transceiver, gateway, station };

//! Time is an argument, in seconds from any origin.
class endpoint
{
public:
    //! Throws std::invalid_argument for options that cannot work.
    endpoint(const scheme& shared, const link_options& options, role part);
    endpoint(const endpoint&) = delete;
    endpoint& operator=(const endpoint&) = delete;
    ~endpoint() = default;

    void handle(const frame& heard, double now);
    //! A burst has begun to arrive.
    void sense(const carrier& arriving, double now);
    void sense_energy(bool busy, double now);
    //! As delivery_sender::admit().
    void send(submission given, double now, bool promised = false);

    //! The frames to send now. Call it after anything else, and by poll_timeout().
    std::vector<frame> poll_transmit(double now);
    //! To follow those frames.
    std::optional<call_sign> poll_call_sign(double now);
    double poll_timeout(double now) const;

    //! Streams go in here, and failures come out.
    delivery_sender& outgoing() { return d_outgoing; }
    //! What has arrived comes out here.
    delivery_receiver& incoming() { return d_incoming; }
    //! Null where its role has no such half.
    sending_half* sender() { return d_sender.get(); }
    listener* receiver() { return d_listener.get(); }
    const link_options& options() const { return d_options; }
    const band_rules& rules() const { return d_rules; }
    bool hears_energy() const { return d_access && d_access->hears_energy(); }
    std::map<int, station_status> stations() const;

    //! Puts another kind of listener in the place of its own, before any frame has come.
    template <typename Listener, typename... More>
    void listen_with(const scheme& shared, More... more)
    {
        d_listener = std::make_unique<Listener>(shared, d_options, d_incoming, d_peers, more...);
        share_channel();
    }

    //! Its sender has not ended, or is ready for another run.
    bool takes_input() const { return d_stage == stage::running || d_stage == stage::resting; }
    //! Its sender has ended, and no peer needs its radio. A receiver alone never is.
    bool done() const { return d_stage == stage::done; }
    //! Once it is done, makes it take messages for another run.
    void run_again();
    //! Ends both halves as failed.
    void abort();
    //! Sends its call sign, if it owes one, and then nothing more until it runs again.
    void sign_off(double now) { d_rules.sign_off(now); }
    void resume() { d_rules.resume(); }

private:
    enum class stage : std::uint8_t {
        running,
        staying, //!< its sender has ended, but the other end's has not
        signing_off,
        done,
        resting, //!< it runs again, and nothing has come to be sent yet
    };

    void share_channel();
    double identifies_at() const;
    void follow_peer(frame_kind kind, double now);
    double leaves_at() const;
    void advance(double now);

    role d_role;
    link_options d_options;
    band_rules d_rules;
    delivery_sender d_outgoing;
    delivery_receiver d_incoming;
    pairing d_peers;
    std::unique_ptr<sending_half> d_sender;
    std::unique_ptr<listener> d_listener;
    std::optional<channel_access> d_access;
    std::vector<frame> d_replies;

    stage d_stage = stage::running;
    //! When the other end's sender was last heard, and when it will have had its verdict.
    double d_peer_heard_at = -HUGE_VAL, d_peer_done_at = HUGE_VAL;
};

} // namespace gr::harq::link
