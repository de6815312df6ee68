// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/reorder_buffer.h"

#include <algorithm>

namespace gr::harq {

reorder_buffer::reorder_buffer(int payload_bytes,
                               handler deliver,
                               std::uint64_t first_sequence,
                               std::uint64_t window)
    : d_payload_bytes(payload_bytes), d_deliver(std::move(deliver)), d_slots(window),
      d_payloads(window * d_payload_bytes), d_next(first_sequence)
{
}

void reorder_buffer::settle(const delivery& fate)
{
    const std::size_t index = fate.sequence % d_slots.size();
    if (fate.sequence < d_next || d_slots[index].settled) {
        return;
    }
    d_slots[index] = { true, fate };
    if (fate.lost == 0) {
        std::uint8_t* copy = &d_payloads[index * d_payload_bytes];
        std::copy_n(fate.payload, d_payload_bytes, copy);
        d_slots[index].fate.payload = copy;
    }
    hand_on();
}

void reorder_buffer::advance_to(std::uint64_t sequence)
{
    while (d_next < sequence) {
        std::uint64_t missing = 1;
        while (missing < std::min<std::uint64_t>(sequence - d_next, d_slots.size()) &&
               !d_slots[(d_next + missing) % d_slots.size()].settled) {
            ++missing;
        }
        // Nothing can be waiting beyond the window, so a long gap is one report.
        missing = missing == d_slots.size() ? sequence - d_next : missing;
        d_deliver({ d_next, missing });
        d_next += missing;
        hand_on();
    }
}

void reorder_buffer::hand_on()
{
    while (d_slots[d_next % d_slots.size()].settled) {
        slot& ready = d_slots[d_next++ % d_slots.size()];
        ready.settled = false;
        d_deliver(ready.fate);
    }
}

} // namespace gr::harq
