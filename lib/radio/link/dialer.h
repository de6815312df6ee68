// SPDX-License-Identifier: GPL-3.0-or-later
// The sending half of a radio link: it opens sessions, keeps them alive and ends them.
//
//   calling → (greeting) → established → closing → leaving → ended
//
// A time-out or the receiver's restart leads back to the start, and fails what was not confirmed.
#pragma once

#include "harq_sender.h"
#include "pairing.h"
#include "sending_half.h"

namespace gr::harq::link {

//! Time is an argument, in seconds from any origin.
class dialer : public sending_half
{
public:
    //! The options are checked() ones. The last three must outlive it.
    dialer(const scheme& shared,
           const link_options& options,
           delivery_sender& outgoing,
           pairing& peers,
           const band_rules& rules);
    dialer(const dialer&) = delete;
    dialer& operator=(const dialer&) = delete;
    ~dialer() override = default;

    void admit(submission given, double now, bool promised) override;
    std::size_t waiting(std::optional<int> /*station*/) const override
    {
        return d_context.outgoing.waiting();
    }
    std::vector<frame> poll(double now) override;
    double poll_timeout(double now) const override;
    void abort() override;
    void reopen() override;
    bool ended() const override { return d_phase == phase::ended; }
    link_status status() const override;
    std::vector<std::uint8_t> note() const override { return d_note; }

    bool hear(const frame& heard, double now) override;
    bool wants_turn(double now) override;
    std::vector<frame> take_turn(double now) override;
    void miss_burst() override;
    void end_turn(double now) override;

private:
    enum class phase : std::uint8_t {
        calling,
        greeting, //!< the receiver must know whose messages these are before it gets any
        established,
        closing, //!< the verdict is awaited
        leaving, //!< it has come, and holds once the `bye` has left
        ended,
    };

    struct session {
        session(sender_context& context, const agreement& terms, std::uint64_t first)
            : harq(context, terms.wire, first), node(terms.node)
        {
        }

        harq_sender harq;
        std::optional<std::uint32_t> node;
        std::optional<link::greeting> greeting;
        link_state verdict = link_state::failed;
        bool bye_due = true;
    };

    void dial(std::optional<std::uint32_t> number = std::nullopt);
    void make_caller(std::optional<caller>& made,
                     std::optional<std::uint32_t> number = std::nullopt,
                     std::optional<std::uint64_t> previous = std::nullopt);
    void connect(agreement terms, double now);
    //! False if that has ended the link.
    bool note_restart();
    void conclude(link_state verdict);
    void end(link_state state);

    bool hear_proof(std::optional<caller>& asking, const frame& heard);
    bool hear_caller(const frame& heard, double now);
    void note_answer(const frame& answer, double now);
    void take_answer(session& current, const frame& answer, std::uint32_t burst, double now);
    bool take_ready(session& current, const frame_header& header, double now);
    void rest(double now);

    bool finishing() const;
    bool has_nothing_to_say() const;
    bool in_flight() const { return d_session && d_session->harq.waiting_since(); }
    double checks_at() const;
    double probe_at() const;
    double expires_at() const;
    double drained_at() const;
    void watch_time(double now);
    void probe(double now);
    void send_call(caller& calling, double now);
    void send_control(session& current, frame_kind kind, double now);

    sender_context d_context;
    pairing& d_peers;
    split_mix d_random;
    phase d_phase = phase::calling;
    //! While it calls, or asks whether the receiver has restarted.
    std::optional<caller> d_caller;
    //! With a key: a call whose answer shows that the peer lives, as one in the session cannot.
    std::optional<caller> d_challenge;
    std::optional<session> d_session;
    std::uint16_t d_run = 0;
    std::vector<std::uint8_t> d_note;
    std::optional<double> d_last_progress;
    double d_retry_at = -HUGE_VAL;
    //! For keep_alive: when it last asked for its peer or heard it, and the probes still to send.
    double d_checked_at = -HUGE_VAL;
    unsigned d_probes_owed = 0;
    //! When the latest small and the latest large packet came to be sent.
    double d_small_at = -HUGE_VAL, d_large_at = -HUGE_VAL;
};

} // namespace gr::harq::link
