// SPDX-License-Identifier: GPL-3.0-or-later
// The receiving half of a radio link: it answers calls, and finds the session of each frame.
//
//   offered → connected → closing → complete or failed
//
// A sender's run is all that it sends up to its verdict. It may take several sessions, and is
// complete only if this receiver has had every message of it.
#pragma once

#include "channel_access.h"
#include "harq_receiver.h"
#include "pairing.h"
#include "protocol/delivery_receiver.h"
#include "snr_average.h"

#include <map>

namespace gr::harq::link {

//! A receiver serves so many stations, and one sender that is none.
constexpr std::size_t max_stations = 4096;

//! Time is an argument, in seconds from any origin.
class listener : public turn_receiver
{
public:
    //! The options are checked() ones. `incoming` and `peers` must outlive it.
    listener(const scheme& shared,
             const link_options& options,
             delivery_receiver& incoming,
             pairing& peers);
    listener(const listener&) = delete;
    listener& operator=(const listener&) = delete;
    ~listener() override = default;

    std::optional<frame> answer(const frame& heard, double now) override;
    //! Notices a time-out, and gives the verdict that confirm() has made due.
    std::optional<frame> poll(double now);
    double poll_timeout() const;

    //! It is of a session with a transceiver, or with the sender that names no station.
    bool is_from_peer(const frame& heard) const;

    //! The application's verdict on that sender's run. False stops it at once.
    void confirm(bool sound);
    //! Stops every sender.
    void abort();
    //! Nothing more will come: hands on, or reports lost, all that is held.
    void drop_sessions(bool timed_out = false);

    //! For the messages that begin from now on, in every session.
    void set_epsilon(double epsilon);
    //! From 0 to 1: the share of a checked scheme's list to search. Less costs symbols, not
    //! epsilon.
    void set_effort(double effort) { d_effort = effort; }

    link_status status() const;
    std::map<int, station_status> stations() const;

protected:
    //! Null for a caller that it does not serve.
    virtual pairing* peers_of(std::optional<int> /*station*/) { return &d_peers; }
    virtual std::unique_ptr<harq_receiver> make_receiver(harq_receiver::parts given);
    //! For a sender's frame that no session or offer has.
    virtual std::optional<frame> answer_stranger(const frame& heard, double now);

    std::vector<scheme> d_schemes;
    callee d_callee;
    link_status d_status;

private:
    struct sender_run {
        sender_run(delivery_receiver& incoming, int k, std::optional<int> station)
            : inflow(incoming, k, station)
        {
        }

        delivery_receiver::inflow inflow;
        std::uint16_t name = 0;
        std::size_t scheme_index = 0;
        link_state state = link_state::connected;
        //! The application has approved of so many messages.
        std::optional<std::uint64_t> approved;
    };

    struct session {
        std::unique_ptr<harq_receiver> harq;
        std::optional<std::uint32_t> node;
        std::uint64_t nonce = 0; //!< of the call that opened it
        header_mcs reply_mcs = header_mcs::original;
        snr_average snr{ 50000 };
    };

    //! One sender's. The session goes first, since it delivers into the run.
    struct place {
        std::unique_ptr<sender_run> run;
        std::optional<listener::session> session;
        pairing* peers = nullptr;
        double heard_at = 0;
        station_status seen;
    };

    using places = std::map<std::optional<int>, place>; // by station

    const place* lone_sender() const;
    bool occupied(double now) const;
    //! Whose place a new station would take. Nothing if it must wait, or the end if there is room.
    std::optional<places::const_iterator> room_for(std::optional<int> station, double now) const;
    double expires_at(const places::value_type& entry) const;
    double gives_up_at() const;

    std::optional<frame> answer_call(const frame& heard, const call& request, double now);
    void begin(const callee::welcome& terms, const frame_header& first, pairing& peers);
    void drop_session(place& where);
    std::optional<frame> respond(places::iterator at, const frame& heard, double now);
    std::optional<frame> take(places::value_type& entry, const frame& heard);
    frame verdict(places::value_type& entry) const;
    frame addressed(frame reply, const session& to);
    frame reply_to(const frame& heard, snr_average snr, double now);
    void note(const frame& heard, snr_average& snr, double now);

    link_options d_options;
    delivery_receiver& d_incoming;
    pairing& d_peers;
    std::vector<std::unique_ptr<decoder_pool>> d_decoders; // by scheme
    double d_effort = 1;
    places d_places;
    //! A run has been replaced before its verdict, so any approval may be meant for an earlier run.
    bool d_verdicts_lag = false;
    bool d_verdict_due = false, d_restart_counted = false;
    //! For a first sender. A gateway, which has had stations, waits for ever.
    std::optional<double> d_waiting_since;
};

} // namespace gr::harq::link
