// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/inbox.h"
#include "coding/bits.h"

namespace gr::harq {

inbox::inbox(gr::basic_block& block, const scheme& shared, bool packets)
    : d_block(block), d_packets(packets)
{
    block.message_port_register_out(wire::names().pdus);
    block.message_port_register_out(wire::names().lost);
    if (packets) {
        packet_unpacker(shared.k(), {}); // it refuses a k that is too small
    }
}

void inbox::notice_subscribers()
{
    d_publishing = !pmt::is_null(d_block.message_subscribers(wire::names().pdus));
}

pmt::pmt_t inbox::with_station(pmt::pmt_t metadata) const
{
    return d_station ? wire::dictionary({ { wire::names().station, pmt::from_long(*d_station) } },
                                        std::move(metadata))
                     : metadata;
}

void inbox::add(const delivery& fate, int k, std::size_t slot, std::optional<int> station)
{
    d_station = station;
    const wire::symbols& key = wire::names();
    d_lost += fate.lost;
    d_delivered += fate.lost == 0 ? 1 : 0;
    if (fate.lost != 0) {
        d_unsent.emplace_back(
            &key.lost,
            with_station(wire::dictionary(
                { wire::count("sequence", fate.sequence), wire::count("count", fate.lost) })));
    }
    if (d_packets) {
        const auto take = [this](const std::vector<std::uint8_t>& packet, double risk) {
            add_packet(packet, risk);
        };
        packet_unpacker& unpacker = d_unpackers.try_emplace(slot, k, take).first->second;
        unpacker.add(fate);
        d_discarded_packets += unpacker.take_discarded();
    } else if (fate.lost == 0 && d_publishing) {
        const pmt::pmt_t metadata = wire::dictionary(
            { { key.sequence, pmt::from_uint64(fate.sequence) },
              { key.blocklength, pmt::from_uint64(fate.blocklength) },
              { key.error_probability, pmt::from_double(fate.error_probability) } });
        d_unsent.emplace_back(
            &key.pdus,
            pmt::cons(with_station(metadata), pmt::init_u8vector(bytes_for(k), fate.payload)));
    }
}

void inbox::discard_partial_packets()
{
    for (auto& [slot, unpacker] : d_unpackers) {
        unpacker.discard();
        d_discarded_packets += unpacker.take_discarded();
    }
}

void inbox::publish()
{
    for (const auto& [port, message] : d_unsent) {
        d_block.message_port_pub(*port, message);
    }
    d_unsent.clear();
}

void inbox::add_packet(const std::vector<std::uint8_t>& packet, double error_probability)
{
    const wire::symbols& key = wire::names();
    const pmt::pmt_t metadata =
        wire::dictionary({ { key.sequence, pmt::from_uint64(d_delivered_packets++) },
                           { key.error_probability, pmt::from_double(error_probability) } });
    d_unsent.emplace_back(
        &key.pdus, pmt::cons(with_station(metadata), pmt::init_u8vector(packet.size(), packet)));
}

pmt::pmt_t inbox::describe(pmt::pmt_t counts) const
{
    return wire::updated(std::move(counts),
                         { wire::count("delivered", d_delivered),
                           wire::count("lost", d_lost),
                           wire::count("packets_delivered", d_delivered_packets),
                           wire::count("packets_discarded", d_discarded_packets) });
}

} // namespace gr::harq
