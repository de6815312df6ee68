// SPDX-License-Identifier: GPL-3.0-or-later
#include "layout.h"

#include "control_code.h"

#include <algorithm>

namespace gr::harq::air {

// Or 16 bits could not tell the sequence numbers in flight apart.
static_assert(2 * sequence_window < 0x8000);
// The air format promises this many to a sender.
constexpr std::size_t processes = 1024;
static_assert(processes <= max_processes);

std::size_t lane_capacity(std::size_t lanes) { return std::min(max_increments, processes / lanes); }

std::size_t symbols_in(const layout& increments, const scheme& shared)
{
    std::size_t symbols = 0;
    for (const increment_id& id : increments) {
        symbols += shared.span(id.attempt).length;
    }
    return symbols;
}

std::uint32_t layout_check(const layout& increments)
{
    std::vector<std::uint8_t> bytes;
    for (const increment_id& id : increments) {
        for (const auto number : { static_cast<std::uint32_t>(id.sequence), id.attempt }) {
            for (int shift = 24; shift >= 0; shift -= 8) {
                bytes.push_back(static_cast<std::uint8_t>(number >> shift));
            }
        }
    }
    return crc32(bytes);
}

layout
carried_over(const layout& increments, const std::vector<std::uint8_t>& acks, const scheme& shared)
{
    const auto attempts = static_cast<std::uint32_t>(
        shared.increments() * (shared.after_last() == after_last::give_up ? 1 : max_rounds));
    layout next;
    for (std::size_t i = 0; i < increments.size(); ++i) {
        increment_id id = increments[i];
        if (acks[i] == 0 && ++id.attempt < attempts) {
            next.push_back(id);
        }
    }
    return next;
}

} // namespace gr::harq::air
