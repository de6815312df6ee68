// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_builder.h"

#include "header_mcs.h"
#include "rate_control.h"

#include <utility>

namespace gr::harq::link {
namespace {

send_window_options options_for(const session_size& size)
{
    // Its time-outs are never run: what goes missing here is a whole burst.
    send_window_options options;
    options.processes = static_cast<int>(size.window().processes);
    options.limits = size.window();
    options.max_rounds = max_rounds;
    return options;
}

std::size_t longest_increment(const scheme& shared)
{
    int longest = 1;
    for (int attempt = 0; attempt < shared.increments(); ++attempt) {
        longest = std::max(longest, shared.span(attempt).length);
    }
    return longest;
}

} // namespace

burst_builder::burst_builder(const scheme& shared, const session_size& size, std::uint32_t session)
    : d_scheme(shared), d_size(size), d_session(session), d_encoder(shared),
      d_sender(shared, options_for(size)), d_groups(size.groups),
      d_codewords(size.window().processes)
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
           (header.format() == 1 || used < bit_budget(header))) {
        run& message = queue.messages[queue.served];
        const run longer = next_run(message, header, d_scheme);
        if (used + longer.bits > max_body_bits(header.format())) {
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
    std::size_t capacity = d_size.capacity;
    if (header.format() == 1) {
        // Every message of a burst might need its longest increment in the next.
        capacity = std::min(capacity, max_body_bits(1) / longest_increment(d_scheme));
    }
    const std::size_t each = next_run({}, header, d_scheme).bits;
    return std::min<std::size_t>(
        { capacity - queue.messages.size(),
          (bit_budget(header) - used + each - 1) / each,
          (max_body_bits(header.format()) - used) / each,
          d_size.sequences - (d_sender.statistics().submitted - d_sender.oldest()) });
}

std::size_t burst_builder::room(std::size_t group, const frame_header& header) const
{
    const auto [queue, used] = serve_carried(group, header);
    return room_after(queue, used, header);
}

frame burst_builder::build(std::size_t group, frame_header header, payload_queue& waiting)
{
    auto [queue, used] = serve_carried(group, header);
    header.detail = static_cast<std::uint16_t>(d_sender.statistics().submitted);
    run fresh = next_run({}, header, d_scheme);
    for (auto count = std::min(room_after(queue, used, header), waiting.size()); count > 0;
         --count) {
        d_sender.submit(waiting.front().data());
        static_cast<increment_id&>(fresh) = d_sender.take_increment(0);
        std::vector<std::uint8_t>& word = d_codewords[fresh.process];
        word.resize(d_scheme.order().size());
        d_encoder.encode({ d_session, fresh.sequence }, waiting.front().data(), word.data());
        waiting.pop_front();
        queue.messages.push_back(fresh);
        ++queue.served;
    }

    frame burst;
    for (std::size_t i = 0; i < queue.served; ++i) {
        const run& message = queue.messages[i];
        for (std::uint32_t step = 0; step < message.increments; ++step) {
            const span part = d_scheme.span(message.attempt + step);
            const auto first = d_codewords[message.process].begin() + part.offset;
            burst.bits.insert(burst.bits.end(), first, first + part.length);
        }
    }
    header.kind = frame_kind::data;
    header.length = static_cast<std::uint32_t>(burst.bits.size());
    header.group = static_cast<std::uint8_t>(group);
    header.check = header.format() < 3 ? queue.check() : d_groups[group].bursts++;
    header.credit = d_groups[group].credit;
    burst.header = header;
    d_groups[group].queue = std::move(queue);
    return burst;
}

std::vector<std::uint64_t> burst_builder::apply(std::size_t group, const frame& feedback)
{
    group_queue& queue = d_groups[group].queue;
    if (feedback.header.erases()) {
        queue.served = 0;
    }
    for (std::size_t i = 0; i < queue.served; ++i) {
        // To the sender, a run is increments that are NACKed as soon as they are sent.
        const run& message = queue.messages[i];
        for (std::uint32_t step = 0; step < message.increments; ++step) {
            const bool ack = step + 1 == message.increments && feedback.bits[i] != 0;
            d_sender.apply({ message.process, message.sequence, message.attempt + step, ack });
            if (d_sender.has_increment()) {
                d_sender.take_increment(0);
            }
        }
    }
    queue.carry_over(feedback.bits, d_scheme);
    d_groups[group].credit = feedback.header.information;

    std::vector<std::uint64_t> given_up;
    for (const increment_id& id : std::exchange(d_sender.failures(), {})) {
        given_up.push_back(id.sequence);
    }
    return given_up;
}

} // namespace gr::harq::link
