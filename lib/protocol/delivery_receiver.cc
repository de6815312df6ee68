// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/delivery_receiver.h"
#include "coding/bits.h"

namespace gr::harq {

delivery_receiver::delivery_receiver(int k, bool packets) : d_packets(packets)
{
    if (packets) {
        packet_unpacker(k, {}); // it refuses a k that is too small
    }
}

void delivery_receiver::want(bool messages, bool bytes)
{
    d_wants_messages = messages;
    d_wants_bytes = bytes;
}

bool delivery_receiver::has_room() const
{
    return d_unread < max_unread && d_bytes.size() < max_bytes;
}

delivery_receiver::inflow::inflow(delivery_receiver& receiver, int k, std::optional<int> station)
    : d_receiver(receiver), d_k(k), d_station(station)
{
    if (receiver.d_packets) {
        d_unpacker.emplace(k, [this](const std::vector<std::uint8_t>& packet, double risk) {
            deliver(packet, risk);
        });
    }
}

void delivery_receiver::inflow::deliver(std::vector<std::uint8_t> packet, double risk)
{
    received_counts& counts = d_receiver.d_counts;
    if (d_cipher) {
        auto opened = d_cipher->open(packet);
        if (!opened) {
            discard(1);
            return;
        }
        // A forged message of padding leaves no other trace.
        discard(d_hole_told ? 0 : d_cipher->skipped());
        d_hole_told = false;
        packet = std::move(*opened);
    }
    if (d_receiver.d_wants_bytes) {
        d_receiver.d_bytes.insert(d_receiver.d_bytes.end(), packet.begin(), packet.end());
        counts.bytes += packet.size();
    }
    d_receiver.d_arrivals.push_back(
        { counts.packets_delivered++, 0, std::move(packet), d_station, risk, 0, d_snr_db });
}

void delivery_receiver::inflow::add(const delivery& fate)
{
    d_next = fate.sequence + std::max<std::uint64_t>(fate.lost, 1);
    d_whole &= fate.lost == 0;
    d_hole_told |= fate.lost != 0;
    d_receiver.d_counts.lost += fate.lost;
    d_receiver.d_counts.delivered += fate.lost == 0 ? 1 : 0;
    if (fate.lost != 0) {
        d_receiver.d_arrivals.push_back({ fate.sequence, fate.lost, {}, d_station });
    } else if (!d_unpacker && d_receiver.d_wants_messages) {
        d_receiver.d_arrivals.push_back({ fate.sequence,
                                          0,
                                          { fate.payload, fate.payload + bytes_for(d_k) },
                                          d_station,
                                          fate.error_probability,
                                          fate.blocklength });
    }
    if (d_unpacker) {
        d_unpacker->add(fate);
        discard(d_unpacker->take_discarded());
    } else if (d_receiver.d_wants_bytes) {
        const std::size_t before = d_receiver.d_bytes.size();
        d_joiner.add(fate, d_k, d_receiver.d_bytes);
        d_receiver.d_counts.bytes += d_receiver.d_bytes.size() - before;
    }
}

void delivery_receiver::inflow::skip_to(std::uint64_t sequence)
{
    if (sequence > d_next) {
        add({ d_next, sequence - d_next });
    } else if (d_unpacker) {
        d_unpacker->discard();
        discard(d_unpacker->take_discarded());
    }
}

void delivery_receiver::inflow::discard(std::uint64_t count)
{
    d_hole_told |= count != 0;
    d_receiver.d_counts.packets_discarded += count;
    d_whole &= count == 0;
}

} // namespace gr::harq
