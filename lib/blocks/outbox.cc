// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/outbox.h"
#include "blocks/scheduler.h"
#include "coding/bits.h"
#include "coding/require.h"

#include <array>
#include <chrono>
#include <climits>

namespace gr::harq {

outbox::outbox(gr::block& block, delivery_sender& outgoing, gr::logger_ptr log, bool wraps_messages)
    : d_block(block), d_outgoing(outgoing), d_log(std::move(log)), d_wraps_messages(wraps_messages)
{
    block.message_port_register_in(wire::names().pdus);
    block.message_port_register_out(wire::names().failed);
}

bool outbox::accepts_streams(int count) const
{
    if (!d_outgoing.takes_streams() && count > 0) {
        d_log->error("packets come as PDUs: disconnect the byte stream, or set packets=False");
        return false;
    }
    return true;
}

std::optional<submission> outbox::read(const pmt::pmt_t& pdu)
{
    const auto refuse = [this](const std::string& cause) {
        d_malformed.report(*d_log, cause.c_str());
        return std::nullopt;
    };
    if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu))) {
        return refuse("ignored a message on pdus that is not a PDU of bytes");
    }
    submission given{ pmt::u8vector_elements(pmt::cdr(pdu)), pdu };
    const std::size_t size = given.bytes.size();
    if (d_outgoing.packets()) {
        if (size < 1 || size > d_outgoing.longest_packet()) {
            return refuse(fmt::format("ignored a PDU of {} bytes: a packet has 1 to {}",
                                      size,
                                      d_outgoing.longest_packet()));
        }
        const pmt::pmt_t said =
            wire::is_dictionary(pmt::car(pdu)) ? pmt::car(pdu) : pmt::make_dict();
        given.urgent = pmt::dict_ref(said, wire::names().urgent, pmt::PMT_F) == pmt::PMT_T;
        const pmt::pmt_t station = pmt::dict_ref(said, wire::names().station, pmt::PMT_F);
        if (pmt::is_integer(station) || pmt::is_uint64(station)) {
            const auto number =
                pmt::is_integer(station) ? pmt::to_long(station) : pmt::to_uint64(station);
            given.station = static_cast<int>(std::min<std::uint64_t>(number, INT_MAX));
        }
        return given;
    }
    const int k = d_outgoing.k();
    if (static_cast<int>(size) != bytes_for(k)) {
        return refuse(
            fmt::format("ignored a PDU of {} bytes: k = {} takes {}, and packets=True any length",
                        size,
                        k,
                        bytes_for(k)));
    }
    if ((given.bytes.back() & ((1U << (8 * size - k)) - 1)) != 0) {
        return refuse("ignored a PDU with bits set after the first k");
    }
    return given;
}

bool outbox::take_promise()
{
    const bool promised = d_promised > 0;
    d_promised -= promised ? 1 : 0;
    return promised;
}

pmt::pmt_t outbox::to_pmt(const failure& failed) const
{
    pmt::pmt_t pdu = std::static_pointer_cast<pmt::pmt_base>(failed.what.label);
    if (d_outgoing.packets()) {
        const std::vector<std::uint8_t>& bytes = failed.what.bytes; // a stream's have no label
        return pdu ? pdu : pmt::cons(pmt::make_dict(), pmt::init_u8vector(bytes.size(), bytes));
    }
    const pmt::pmt_t &key = wire::names().sequence, sequence = pmt::from_uint64(failed.message);
    const bool labelled = pdu && wire::is_dictionary(pmt::car(pdu));
    pdu = pmt::cons(pmt::dict_add(labelled ? pmt::car(pdu) : pmt::make_dict(), key, sequence),
                    pmt::init_u8vector(failed.what.bytes.size(), failed.what.bytes));
    return d_wraps_messages ? wire::dictionary({ { key, sequence }, { pmt::mp("pdu"), pdu } })
                            : pdu;
}

void outbox::publish()
{
    constexpr std::array causes{
        "",
        "dropped a PDU: max_queue PDUs are already waiting",
        "dropped a PDU: the link has closed",
        "dropped a PDU: it could not be sent in time",
        "dropped a PDU: a gateway needs a station's number in its metadata"
    };
    d_room_made.notify_all();
    for (const failure& failed : d_outgoing.take_failures()) {
        if (failed.why != failure::given_up) {
            d_dropped.report(*d_log, causes.at(failed.why));
        }
        d_block.message_port_pub(wire::names().failed, to_pmt(failed));
    }
}

bool outbox::wait_for_room(std::unique_lock<std::mutex>& lock,
                           double seconds,
                           const std::function<std::size_t()>& waiting)
{
    constexpr double longest = 1e9; // keeps the deadline within the clock's range
    require(seconds >= 0, "timeout cannot be ", seconds);
    const auto ready = [&] {
        const std::size_t posted = scheduler::waiting_on(d_block, wire::names().pdus);
        return d_outgoing.closed() || posted + waiting() < d_outgoing.max_queue();
    };
    const std::chrono::duration<double> limit(std::min(seconds, longest));
    if (!d_room_made.wait_for(lock, limit, ready)) {
        return false;
    }
    if (d_outgoing.closed()) {
        throw std::runtime_error("the link has closed, and takes no more PDUs");
    }
    // A PDU on its way from the scheduler's queue to ours is in neither count.
    d_promised = std::min(d_promised + 1, d_outgoing.max_queue() + 1);
    return true;
}

pmt::pmt_t outbox::describe(pmt::pmt_t counts) const
{
    const sent_counts& sent = d_outgoing.counts();
    return wire::updated(std::move(counts),
                         { wire::count("k", d_outgoing.k()),
                           wire::count("waiting", d_outgoing.waiting()),
                           wire::count("submitted", sent.submitted),
                           wire::count("acknowledged", sent.acknowledged),
                           wire::count("failed", sent.failed),
                           wire::count("dropped", sent.dropped),
                           wire::count("malformed", d_malformed.total()),
                           wire::count("packets_acknowledged", sent.packets_acknowledged),
                           wire::count("packets_failed", sent.packets_failed) });
}

} // namespace gr::harq
