// SPDX-License-Identifier: GPL-3.0-or-later
// How the two ends of a plain link survive each other's restarts. docs/blocks.md has the fields.
//
// A sender draws an origin, and a receiver follows one origin at a time. A new receiver takes only
// the messages that no other has heard, so none is delivered twice or has its checks spent twice.
// The sender fails the others, unless the old receiver had confirmed their delivery.
#pragma once

#include "protocol/ledger.h"
#include "protocol/receive_window.h"

#include <deque>

namespace gr::harq {

//! What a plain sender says of itself with each increment.
struct sender_identity {
    //! 0 if it does not say.
    std::uint64_t origin = 0;
    std::uint32_t session = 0;
    //! Once it has heard a receiver, the first message that it had not sent before. Until then, 0.
    std::uint64_t unsent = 0;
};

//! The sender's side. An ACK is not delivery: the message may wait behind an earlier one.
class receiver_watch
{
public:
    //! The window must outlive this.
    explicit receiver_watch(send_window& window);

    //! For an increment that leaves now.
    sender_identity identify(const increment_id& id, std::uint32_t session);

    //! Passes it on to the window, unless it is for another sender.
    void apply(const feedback& answer);
    //! Fails all that is not confirmed.
    void abandon();
    //! Nothing more will be sent, and at that the receiver hands on what it holds.
    void close() { d_progress = d_window.oldest(); }

    //! Messages that may not have been delivered. Each is named once.
    std::vector<std::uint64_t> take_failures();
    //! Since the last call, the messages from which on a new receiver lacks those before.
    std::vector<std::uint64_t> take_cuts() { return std::exchange(d_cuts, {}); }
    //! After take_failures(): all before this are delivered, or have been named.
    std::uint64_t settled() const { return d_ledger.settled(); }
    //! Messages that have failed after their ACK.
    std::uint64_t revoked() const { return d_revoked; }
    std::uint64_t restarts() const { return d_restarts; }

private:
    void update_ledger();
    void fail_unconfirmed(std::uint64_t first_kept);

    send_window& d_window;
    ledger d_ledger;
    std::uint64_t d_origin;
    std::uint64_t d_receiver = 0;
    std::uint64_t d_progress = 0;
    std::uint64_t d_unsent = 0;
    std::vector<std::uint64_t> d_cuts;
    std::uint64_t d_revoked = 0;
    std::uint64_t d_restarts = 0;
};

//! The receiver's side.
class sender_watch
{
public:
    //! The window must outlive this.
    explicit sender_watch(receive_window& window) : d_window(window) {}

    bool follows(const sender_identity& sender) const
    {
        return d_followed && same(*d_followed, sender);
    }
    //! Needs every process committed. False for a late increment of a sender that it has left.
    bool turn_to(const sender_identity& sender, std::uint64_t sequence);

    //! This message went to an earlier receiver.
    bool precedes(std::uint64_t sequence) const { return sequence < d_receipt.first; }
    harq::receipt receipt() const;
    std::uint64_t restarts() const { return d_restarts; }

private:
    struct former_sender {
        sender_identity who;
        std::uint64_t first_unsettled;
    };

    static bool same(const sender_identity& a, const sender_identity& b)
    {
        return a.origin == b.origin && a.session == b.session;
    }

    receive_window& d_window;
    std::optional<sender_identity> d_followed;
    std::deque<former_sender> d_left; //!< the latest few
    harq::receipt d_receipt;
    std::uint64_t d_restarts = 0;
};

} // namespace gr::harq
