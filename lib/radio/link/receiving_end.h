// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiving_session.h"

#include <deque>

namespace gr::harq::link {

//! Beside them, a receiver has one session with a sender that names no station.
constexpr std::size_t max_stations = 256;

struct receiving_options {
    //! Seconds without a frame before the sender counts as dead. 0 waits for ever.
    double timeout = 30;
    //! Tell the sender that all is well only after confirm(true).
    bool await_confirmation = false;
    //! The messages hold packets. The sender must agree.
    bool packets = false;
    //! Taken too, if a sender opens with one of them.
    std::vector<scheme> other_schemes{};
    std::string link{};
    bool takes_turns = false;
    //! 0 is unknown.
    double symbol_rate = 0;
    //! Of its random numbers, for a repeatable simulation.
    std::optional<std::uint64_t> seed{};
    //! For the sender's application, of at most max_note_bytes.
    std::vector<std::uint8_t> note{};
    //! A sender's restart is counted, and its new session not answered.
    bool single_session = false;
    //! It also delivers a session that another receiver answers, as in a recording, and is then
    //! silent.
    bool overhears = false;
    //! With `overhears`: the live receiver heard other samples, or was another release.
    bool decided_otherwise = false;
    //! That decode a burst's messages. They change no decision.
    int threads = 1;
};

//! Whose message is being delivered.
struct origin {
    //! From 0 to max_stations. No two sessions have one at the same time.
    std::size_t slot = 0;
    std::optional<int> station;
    int k = 0;
};

//! The receiving end of a radio link: opens sessions, and finds the one that a frame belongs to.
//! Time is an argument, in seconds from any origin.
class receiving_end
{
public:
    //! It gets each session's messages numbered from 0.
    using handler = std::function<void(const delivery&, const origin&)>;

    receiving_end(const scheme& shared, const receiving_options& options, handler deliver);
    receiving_end(const receiving_end&) = delete;
    receiving_end& operator=(const receiving_end&) = delete;

    //! The answer, if there is one. While `busy`, data is turned away and the sender kept waiting.
    std::optional<frame> receive(const frame& heard, double now, bool busy = false);

    bool is_from_peer(const frame& heard) const;

    //! Notices a time-out, and gives the verdict that confirm() has made due.
    std::optional<frame> poll(double now);

    //! The application's verdict on the messages of the sender that names no station. False stops
    //! that sender at once.
    void confirm(bool sound);

    //! For the messages that begin from now on, in every session.
    void set_epsilon(double epsilon);

    //! From 0 to 1: the share of a checked scheme's list to search. Less costs symbols, not
    //! epsilon.
    void set_effort(double effort) { d_effort = effort; }

    //! Nothing more will come: hand on, or report lost, all that is held.
    void drop_sessions();

    const link_status& status() const { return d_status; }

private:
    //! A frame of a recording, and the receiver's number that would make it a session's.
    struct clue {
        identity guess;
        frame heard;
    };

    std::optional<frame> receive_older(const frame& heard, double now, bool busy);
    std::optional<frame> receive_keyed(const frame& heard, double now, bool busy);
    std::optional<frame> answer_call(const frame& heard, double now);
    void follow_clues(const frame& heard, double now);
    std::optional<std::size_t> slot_for(std::optional<int> station, double now) const;
    receiving_session& begin(std::size_t slot, session_terms terms);
    void drop(std::size_t slot);
    bool occupied(double now) const;
    std::optional<std::size_t> scheme_with(std::uint32_t fingerprint);
    std::optional<frame> respond(
        receiving_session& session, const frame& heard, std::uint32_t check, double now, bool busy);
    void note(const frame& heard, snr_average& snr, double now);
    frame addressed(frame reply, header_mcs which, const std::optional<identity>& keyed);

    std::vector<scheme> d_schemes;
    receiving_options d_options;
    handler d_deliver;
    identity d_link;
    nonce_source d_nonces;
    std::vector<std::unique_ptr<decoder_pool>> d_decoders; // by scheme
    double d_effort = 1;

    std::vector<std::unique_ptr<receiving_session>> d_sessions; // by slot
    // An `open` may be a late copy, so it displaces nothing until its sender has used the answer.
    std::deque<session_terms> d_welcomed;
    std::deque<std::uint32_t> d_numbers; // the latest few older sessions, newest last
    std::deque<clue> d_clues;
    bool d_restart_counted = false;
    std::optional<double> d_last_heard;
    link_status d_status;
};

} // namespace gr::harq::link
