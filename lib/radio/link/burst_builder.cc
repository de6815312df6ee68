// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_builder.h"

#include "header_mcs.h"
#include "rate_control.h"

namespace gr::harq::link {
namespace {

std::size_t longest_increment(const scheme& shared)
{
    int longest = 1;
    for (int attempt = 0; attempt < shared.increments(); ++attempt) {
        longest = std::max(longest, shared.span(attempt).length);
    }
    return longest;
}

} // namespace

burst_builder::burst_builder(const scheme& shared,
                             const wire_format& wire,
                             delivery_sender& outgoing,
                             std::uint64_t first)
    : d_scheme(shared), d_wire(wire), d_outgoing(outgoing), d_first(first),
      d_most_bits(max_body_bits(wire.version())), d_encoder(shared), d_groups(wire.size().groups)
{
}

std::size_t burst_builder::body_symbols(header_mcs which) const
{
    return std::min(full_burst(which), d_longest);
}

std::size_t burst_builder::bit_budget(const frame_header& header) const
{
    return body_symbols(header.mcs) * header.bits_per_symbol;
}

std::pair<group_queue, std::size_t> burst_builder::serve_carried(std::size_t group,
                                                                 const frame_header& header) const
{
    group_queue queue = d_groups[group].queue;
    queue.credit(d_groups[group].credit);
    std::size_t used = 0;
    while (queue.served < queue.messages.size() &&
           (!d_wire.adapts() || used < bit_budget(header))) {
        run& message = queue.messages[queue.served];
        const run longer = next_run(message, header, d_scheme);
        if (used + longer.bits > d_most_bits) {
            break;
        }
        message = longer;
        used += message.bits;
        ++queue.served;
    }
    return { std::move(queue), used };
}

std::size_t burst_builder::room_after(const group_queue& queue,
                                      std::size_t used,
                                      const frame_header& header) const
{
    if (queue.served < queue.messages.size() || used >= bit_budget(header)) {
        return 0;
    }
    std::size_t capacity = d_wire.size().capacity;
    if (!d_wire.adapts()) {
        // Every message of a burst might need its longest increment in the next.
        capacity = std::min(capacity, max_body_bits(1) / longest_increment(d_scheme));
    }
    const std::size_t each = next_run({}, header, d_scheme).bits;
    return std::min<std::uint64_t>({ capacity - queue.messages.size(),
                                     (bit_budget(header) - used + each - 1) / each,
                                     (d_most_bits - used) / each,
                                     d_wire.size().sequences - d_codewords.size() });
}

bool burst_builder::fits_one(std::size_t group, const frame_header& header) const
{
    const group_queue queue = serve_carried(group, header).first;
    return queue.messages.empty() ? next_run({}, header, d_scheme).bits <= d_most_bits
                                  : queue.served > 0;
}

std::size_t burst_builder::room(std::size_t group, const frame_header& header) const
{
    const auto [queue, used] = serve_carried(group, header);
    return room_after(queue, used, header);
}

frame burst_builder::build(std::size_t group, frame_header header)
{
    auto [queue, used] = serve_carried(group, header);
    header.detail = static_cast<std::uint16_t>(next());
    run fresh = next_run({}, header, d_scheme);
    for (auto room = room_after(queue, used, header); room > 0 && d_outgoing.has_message();
         --room) {
        fresh.sequence = next();
        std::vector<std::uint8_t>& word = d_codewords.emplace_back(d_scheme.order().size());
        const std::uint8_t* payload = d_outgoing.take();
        d_encoder.encode({ d_wire.session(), fresh.sequence }, payload, word.data());
        if (d_wire.has_digests()) {
            fresh.digest = d_wire.digest(fresh.sequence, payload, d_scheme.payload_bytes());
        }
        queue.messages.push_back(fresh);
        ++queue.served;
    }

    frame burst;
    for (std::size_t i = 0; i < queue.served; ++i) {
        const run& message = queue.messages[i];
        for (std::uint32_t step = 0; step < message.increments; ++step) {
            const span part = d_scheme.span(message.attempt + step);
            const auto first = d_codewords[message.sequence - d_oldest].begin() + part.offset;
            burst.bits.insert(burst.bits.end(), first, first + part.length);
        }
    }
    header.kind = frame_kind::data;
    header.length = static_cast<std::uint32_t>(burst.bits.size());
    header.group = static_cast<std::uint8_t>(group);
    header.check = d_wire.name_burst(queue, d_groups[group].bursts++);
    header.credit = d_groups[group].credit;
    burst.header = header;
    d_groups[group].queue = std::move(queue);
    return burst;
}

void burst_builder::apply(std::size_t group, const burst_feedback& feedback)
{
    group_queue& queue = d_groups[group].queue;
    queue.served = feedback.header.erases() ? 0 : queue.served;
    for (std::size_t i = 0; i < queue.served; ++i) {
        const run& message = queue.messages[i];
        if (feedback.responses[i].ack) {
            d_outgoing.acknowledge(d_first + message.sequence);
        } else if (message.attempt + message.increments >= attempts_allowed(d_scheme)) {
            d_outgoing.fail(d_first + message.sequence);
        } else {
            continue;
        }
        d_codewords[message.sequence - d_oldest] = std::vector<std::uint8_t>();
    }
    for (; !d_codewords.empty() && d_codewords.front().empty(); ++d_oldest) {
        d_codewords.pop_front();
    }
    queue.carry_over(feedback.responses, d_scheme);
    d_groups[group].credit = feedback.header.information;
}

} // namespace gr::harq::link
