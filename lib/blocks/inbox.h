// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/wire.h"
#include "protocol/packet_framing.h"

#include <gnuradio/basic_block.h>

#include <atomic>
#include <map>

namespace gr::harq {

//! A receiving block's `pdus` and `lost` ports.
class inbox
{
public:
    inbox(gr::basic_block& block, const scheme& shared, bool packets);
    inbox(const inbox&) = delete;
    inbox& operator=(const inbox&) = delete;
    ~inbox() = default;

    bool packets() const { return d_packets; }

    //! Call it from start(). A PDU that nobody listens for is not made.
    void notice_subscribers();

    //! Senders that are heard at the same time have different slots.
    void add(const delivery& fate, int k, std::size_t slot = 0, std::optional<int> station = {});
    //! The next message is another sender's, whatever its number.
    void discard_partial_packets();
    //! Sends what add() has made, all together, so that a listener wakes once.
    void publish();

    //! Adds the counts that all receivers share. Any thread may call it.
    pmt::pmt_t describe(pmt::pmt_t counts) const;

private:
    void add_packet(const std::vector<std::uint8_t>& packet, double error_probability);
    pmt::pmt_t with_station(pmt::pmt_t metadata) const;

    gr::basic_block& d_block;
    bool d_packets;
    std::map<std::size_t, packet_unpacker> d_unpackers;             //!< by slot
    std::optional<int> d_station;                                   //!< of the message being added
    std::vector<std::pair<const pmt::pmt_t*, pmt::pmt_t>> d_unsent; //!< port and message
    bool d_publishing = true;
    std::atomic<std::uint64_t> d_delivered = 0, d_lost = 0;
    std::atomic<std::uint64_t> d_delivered_packets = 0, d_discarded_packets = 0;
};

} // namespace gr::harq
