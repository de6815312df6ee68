// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/simulator.h"
#include "protocol/message_coder.h"
#include "protocol/receiver.h"
#include "protocol/sender.h"

#include <cmath>

namespace gr::harq {

void simulated_payload(std::uint64_t seed, std::uint64_t message, int k, std::uint8_t* payload)
{
    split_mix random = random_for(seed, draw::payload, message);
    for (int bit = 0; bit < k; bit += 8) {
        const int spare = std::max(bit + 8 - k, 0);
        *payload++ = static_cast<std::uint8_t>(random.next() << spare);
    }
}

std::vector<message_record> simulate(const scheme& shared,
                                     const channel& forward,
                                     const simulation_options& options,
                                     std::uint64_t first,
                                     std::size_t count,
                                     const std::atomic<bool>& stop)
{
    std::vector<std::uint8_t> payload(shared.payload_bytes());
    std::vector<std::uint8_t> symbols(shared.order().size());
    std::vector<float> llr(symbols.size());
    outcome fate = outcome::lost;
    const auto compare = [&](const delivery& message) {
        if (message.lost == 0) {
            const bool same = std::equal(payload.begin(), payload.end(), message.payload);
            fate = same ? outcome::correct : outcome::wrong;
        }
    };

    sender_options one_process;
    one_process.processes = 1;
    one_process.max_rounds = options.max_rounds;
    sender sending(shared, one_process, first);
    receiver receiving(shared, compare, first);
    message_coder coder(shared);
    decoder_options decoding = options.decoding;
    decoding.watch_soft_values = false; // the channel models give true ones
    workspace work(shared, decoding);
    question measurement;
    measurement.tolerance = 0.01;

    std::vector<message_record> records;
    records.reserve(count);
    for (std::uint64_t message = first; message < first + count; ++message) {
        simulated_payload(options.seed, message, shared.k(), payload.data());
        sending.submit(payload.data());
        coder.encode({ 0, message }, payload.data(), symbols.data());
        fate = outcome::lost;
        const std::uint64_t passes_before = receiving.statistics().passes;
        message_record record{ 0, NAN, 0, 0, 0 };
        while (sending.has_increment()) {
            if (stop.load(std::memory_order_relaxed)) {
                return records;
            }
            const increment_id id = sending.take_increment(0);
            const span part = shared.span(id.attempt);
            forward.transmit(options.seed,
                             message,
                             record.symbols,
                             &symbols[part.offset],
                             part.length,
                             llr.data());
            sending.apply(*receiving.receive(id, llr.data(), work));
            record.symbols += part.length;
            ++record.attempts;
        }
        sending.failures().clear();
        record.passes = receiving.statistics().passes - passes_before;
        record.outcome = static_cast<std::uint8_t>(fate);
        if (fate != outcome::lost && options.measure_every != 0 &&
            message % options.measure_every == 0) {
            record.error_probability =
                work.decoder().decode(receiving.soft_values(0), measurement).estimate;
        }
        records.push_back(record);
    }
    return records;
}

} // namespace gr::harq
