// SPDX-License-Identifier: GPL-3.0-or-later
// A transceiver has one peer, for both directions.
//
// A stranger's call may come from a third node, or from the peer after its restart. Only the
// peer's answers can tell which, so the stranger waits while the peer is probed.
#pragma once

#include "handshake.h"

namespace gr::harq::link {

class pairing
{
public:
    enum class ruling : std::uint8_t { welcome, wait, taken, ignore };

    //! A gateway has a pairing for each station. A station holds no place for its gateway, so that
    //! it follows one that has restarted at once.
    enum class side : std::uint8_t { equal, gateway, station };

    //! A `one_way` node has no peer, and admits everyone.
    explicit pairing(std::uint32_t self = one_way, side which = side::equal)
        : d_self(self), d_side(which)
    {
    }

    std::uint32_t self() const { return d_self; }
    bool active() const { return d_self >= first_transceiver; }

    //! It must know that it has been chosen before it risks a message.
    bool greets() const { return active() && d_side == side::equal; }
    //! The number by which a caller needs the place of a peer. One-way stations do only at a
    //! gateway.
    std::optional<std::uint32_t> node_of(const call& request) const;

    ruling consider(const call& request);
    //! Makes it the peer, unless that place is held. A node without a number needs no place.
    bool join(std::optional<std::uint32_t> node);
    bool is_peer(std::optional<std::uint32_t> node) const;

    //! A frame has come from this node. Only a `fresh` one, which no recording could hold, is
    //! proof enough to turn a stranger away.
    void heard(std::optional<std::uint32_t> node, bool fresh = true);
    //! The peer has said that it leaves.
    void release() { d_unanswered = d_side == side::gateway ? patience : d_unanswered; }
    void probed() { d_unanswered += d_side == side::gateway ? gateways_haste : 1; }
    //! This node cannot wait much longer, so fewer probes must do.
    void lose_patience() { d_unanswered = d_unanswered < least_patience ? d_unanswered : patience; }

    //! It has a peer, whose place no stranger may take.
    bool held() const { return d_peer && d_unanswered < patience && d_side != side::station; }
    //! The peer, if its calls are for that alone.
    std::optional<std::uint32_t> called() const
    {
        return held() && d_peer >= first_transceiver ? d_peer : std::nullopt;
    }
    bool wants_proof() const;

private:
    //! So many probes in a row may go unanswered before a stranger can take the peer's place.
    static constexpr unsigned patience = 8, least_patience = 3;
    //! A gateway may have to ask after many stations at once, and counts each probe twice.
    static constexpr unsigned gateways_haste = 2;

    struct stranger {
        std::uint64_t nonce;
        bool outlived; //!< the peer has been heard since it called
    };

    std::uint32_t d_self;
    side d_side;
    std::optional<std::uint32_t> d_peer;
    unsigned d_unanswered = 0;
    std::deque<stranger> d_strangers;
};

} // namespace gr::harq::link
