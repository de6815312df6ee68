// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/inbox.h"
#include "blocks/scheduler.h"

#include <chrono>

namespace gr::harq {

inbox::inbox(gr::basic_block& block, delivery_receiver& incoming)
    : d_block(block), d_incoming(incoming)
{
    block.message_port_register_out(wire::names().pdus);
    block.message_port_register_out(wire::names().lost);
}

void inbox::notice_subscribers(bool streaming)
{
    d_incoming.want(!pmt::is_null(d_block.message_subscribers(wire::names().pdus)), streaming);
}

void inbox::note_backlog()
{
    d_incoming.note_unread(scheduler::longest_backlog(d_block, wire::names().pdus));
}

void inbox::report_stall(gr::logger& log)
{
    if (!std::exchange(d_warned, true)) {
        log.warn("the blocks downstream are not keeping up, so the sender has to wait");
    }
}

void inbox::publish()
{
    const wire::symbols& key = wire::names();
    std::vector<std::pair<const pmt::pmt_t*, pmt::pmt_t>> unsent; // port and message
    unsent.reserve(d_incoming.arrivals().size());
    for (const arrival& each : d_incoming.arrivals()) {
        pmt::pmt_t metadata = pmt::make_dict();
        const auto add = [&](const pmt::pmt_t& name, const pmt::pmt_t& value) {
            metadata = pmt::acons(name, value, metadata);
        };
        if (each.lost != 0) {
            add(pmt::mp("count"), pmt::from_uint64(each.lost));
        } else {
            add(key.error_probability, pmt::from_double(each.error_probability));
        }
        if (each.lost == 0 && !d_incoming.packets()) {
            add(key.blocklength, pmt::from_uint64(each.blocklength));
        }
        add(key.sequence, pmt::from_uint64(each.sequence));
        if (each.station) {
            add(key.station, pmt::from_long(*each.station));
        }
        if (each.snr_db) {
            const auto since_1970 = std::chrono::system_clock::now().time_since_epoch();
            add(key.snr_db, pmt::from_double(*each.snr_db));
            add(key.time, pmt::from_double(std::chrono::duration<double>(since_1970).count()));
        }
        if (each.lost != 0) {
            unsent.emplace_back(&key.lost, metadata);
        } else {
            unsent.emplace_back(
                &key.pdus, pmt::cons(metadata, pmt::init_u8vector(each.bytes.size(), each.bytes)));
        }
    }
    d_incoming.arrivals().clear();
    for (const auto& [port, message] : unsent) {
        d_block.message_port_pub(*port, message);
    }
}

pmt::pmt_t inbox::describe(pmt::pmt_t counts, const received_counts& received)
{
    return wire::updated(std::move(counts),
                         { wire::count("delivered", received.delivered),
                           wire::count("lost", received.lost),
                           wire::count("packets_delivered", received.packets_delivered),
                           wire::count("packets_discarded", received.packets_discarded) });
}

} // namespace gr::harq
