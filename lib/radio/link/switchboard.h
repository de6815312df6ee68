// SPDX-License-Identifier: GPL-3.0-or-later
// A gateway's sending half. With each station it is a transceiver: it has a pairing, which keeps a
// second station off that number, and a dialer once there is something to send or to ask.
#pragma once

#include "dialer.h"
#include "listener.h"

namespace gr::harq::link {

class switchboard : public sending_half
{
public:
    //! `totals` takes no submissions. It gets every line's failures and counts, and says when the
    //! input has ended. It and the rules must outlive the switchboard.
    switchboard(const scheme& shared,
                const link_options& options,
                delivery_sender& totals,
                const band_rules& rules,
                std::uint32_t node);

    pairing& peers_of(int station);

    void admit(submission given, double now, bool promised) override;
    std::size_t waiting(std::optional<int> station) const override;
    std::vector<frame> poll(double now) override;
    double poll_timeout(double now) const override;
    void abort() override;
    void reopen() override { d_ended = false; }
    bool ended() const override { return d_ended; }
    link_status status() const override;
    void describe(std::map<int, station_status>& stations) const override;

    bool hear(const frame& heard, double now) override;
    bool wants_turn(double now) override { return next_line(now) != d_lines.end(); }
    std::vector<frame> take_turn(double now) override;
    void end_turn(double now) override;

private:
    struct line {
        line(switchboard& owner, int station);

        bool idle() const { return outgoing.empty() && outgoing.settled(); }

        delivery_sender outgoing;
        dialer calls;
        sent_counts reported;
        unsigned unanswered = 0; //!< turns in a row
    };
    using lines = std::map<int, line>;

    //! Null if every place is in use.
    line* line_to(int station);
    lines::iterator next_line(double now);
    bool is_silent(const lines::value_type& entry) const;
    void report(line& which);
    lines::iterator retire(lines::iterator which);

    const scheme d_scheme;
    const link_options d_options;
    delivery_sender& d_totals;
    const band_rules& d_rules;
    std::uint32_t d_node;
    split_mix d_random;
    std::map<int, pairing> d_peers;
    lines d_lines;
    link_status d_retired;
    //! The stations of the latest turn: of all, of those that answer, and of the silent ones.
    int d_in_turn = -1, d_last_answering = -1, d_last_silent = -1;
    double d_silent_turn_at = -HUGE_VAL;
    bool d_ended = false;
};

//! Takes only stations, each under its own pairing.
class gateway_listener : public listener
{
public:
    gateway_listener(const scheme& shared,
                     const link_options& options,
                     delivery_receiver& incoming,
                     pairing& self,
                     switchboard& lines)
        : listener(shared, options, incoming, self), d_lines(lines)
    {
    }

private:
    pairing* peers_of(std::optional<int> station) override
    {
        return station ? &d_lines.peers_of(*station) : nullptr;
    }

    switchboard& d_lines;
};

} // namespace gr::harq::link
