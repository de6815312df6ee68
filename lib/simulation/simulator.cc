// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/simulator.h"
#include "coding/bits.h"
#include "coding/llr_limits.h"
#include "protocol/message_encoder.h"
#include "protocol/receive_window.h"
#include "protocol/send_window.h"

#include <bitset>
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

namespace {

decoder_options watching(decoder_options options, const any_channel& forward)
{
    // Our channels give calibrated ones, and a fixed length promises nothing by them.
    options.watch_llrs = !std::holds_alternative<channel>(forward) && !options.fixed_length;
    return options;
}

//! A sender, a channel and a receiver, with as many messages under way as fill the decoder's lanes.
class simulation
{
public:
    simulation(const scheme& shared,
               const any_channel& forward,
               const simulation_options& options,
               std::uint64_t first)
        : d_scheme(shared), d_forward(forward), d_options(options), d_first(first),
          d_work(shared, watching(options.decoding, forward)), d_encoder(shared),
          d_sender(shared, sending(), first),
          d_receiver(
              shared, [this](const delivery& message) { compare(message); }, first),
          d_payload(shared.payload_bytes()),
          d_symbols(d_work.together, std::vector<std::uint8_t>(shared.order().size())),
          d_llr(d_work.together, std::vector<float>(shared.order().size())), d_sent(d_work.together)
    {
    }

    std::vector<message_record> run(std::size_t count, const std::atomic<bool>& stop)
    {
        d_records.reserve(count);
        while (d_sender.oldest() - d_first < count && !stop.load(std::memory_order_relaxed)) {
            while (d_records.size() < count && d_sender.can_submit()) {
                d_sender.submit(payload_of(d_first + d_records.size()));
                d_records.push_back({ 0, NAN, 0, 0, static_cast<std::uint8_t>(outcome::lost) });
            }
            d_processes.clear();
            while (d_sender.has_increment()) {
                send(d_sender.take_increment(0));
            }
            d_receiver.decide(d_processes.data(), d_processes.size(), d_work);
            for (const std::uint32_t process : d_processes) {
                answer(process);
            }
            d_sender.failures().clear();
        }
        d_receiver.advance_to(d_sender.oldest());
        d_records.resize(d_sender.oldest() - d_first);
        return std::move(d_records);
    }

private:
    send_window_options sending()
    {
        send_window_options chosen;
        chosen.processes = d_work.together;
        chosen.max_rounds = d_options.max_rounds;
        chosen.max_attempts = d_options.max_attempts;
        if (steered(d_scheme) && d_options.deadline != UINT64_MAX) {
            chosen.fits = [this](const increment_id& id) {
                const auto symbols =
                    d_sent[id.process].symbol + symbols_for(length_of(d_scheme, id.part));
                const bool late = end_of(symbols, id.attempt) > d_options.deadline;
                d_records[id.sequence - d_first].late = late;
                return !late;
            };
        }
        return chosen;
    }

    std::uint64_t symbols_for(int bits) const
    {
        const auto* model = std::get_if<channel>(&d_forward);
        const int width = model != nullptr ? model->bits_per_symbol()
                                           : std::get<round_channel>(d_forward).bits_per_symbol;
        return (bits + width - 1) / width;
    }

    //! When so many data symbols have been sent, with so many waits for feedback.
    std::uint64_t end_of(std::uint64_t symbols, std::uint64_t waits) const
    {
        const auto* model = std::get_if<channel>(&d_forward);
        return (model != nullptr ? model->uses_for(symbols) : symbols) + waits * d_options.delay;
    }

    const std::uint8_t* payload_of(std::uint64_t message)
    {
        simulated_payload(d_options.seed, message, d_scheme.k(), d_payload.data());
        return d_payload.data();
    }

    void send(const increment_id& id)
    {
        std::uint8_t* symbols = d_symbols[id.process].data();
        if (id.attempt == 0) {
            d_encoder.encode({ 0, id.sequence }, d_sender.payload(id.process), symbols);
            d_sent[id.process] = {};
        }
        message_record& record = d_records[id.sequence - d_first];
        const span part = span_of(d_scheme, id.part);
        float* llr = d_llr[id.process].data();
        const bool answers = id.part.proposal != 0;
        if (answers) {
            d_answer.assign(d_scheme.order().size(), d_sender.confirms(id.process) ? 1 : 0);
            d_answer_llr.resize(d_answer.size());
            symbols = d_answer.data();
            llr = d_answer_llr.data();
        }
        if (const auto* model = std::get_if<channel>(&d_forward)) {
            d_sent[id.process].waits = id.attempt;
            model->transmit(d_options.seed,
                            id.sequence,
                            d_sent[id.process],
                            symbols + part.offset,
                            part.length,
                            llr + part.offset);
            model->advance(d_sent[id.process], part.length);
        } else {
            d_sent[id.process].symbol += symbols_for(part.length);
        }
        if (const auto* own = std::get_if<round_channel>(&d_forward);
            own != nullptr && part.offset == 0) {
            const std::uint64_t round = answers ? round_channel::round_of_answer(id.attempt)
                                                : id.part.step / d_scheme.increments();
            own->transmit(
                d_options.seed, id.sequence, round, symbols, d_scheme.order().size(), llr);
            // Only the words' order matters then, and tiny values would be lost to rounding.
            if (d_options.decoding.fixed_length && !d_scheme.rule().check_bits &&
                d_scheme.mother().trellis() != nullptr) {
                std::vector<double> values(llr, llr + part.length);
                rescale_llrs(values.data(), part.length, values.data());
                std::copy(values.begin(), values.end(), llr);
            }
        }
        record.symbols += part.length;
        ++record.attempts;
        d_receiver.absorb(id, llr + part.offset);
        d_processes.push_back(id.process);
    }

    void answer(std::uint32_t process)
    {
        const std::uint64_t passes_before = d_receiver.statistics().passes;
        const std::uint64_t alarms_before = d_receiver.statistics().llr_alarms;
        feedback said = d_receiver.commit(process);
        message_record& record = d_records[said.sequence - d_first];
        record.passes += d_receiver.statistics().passes - passes_before;
        record.llr_alarm |= d_receiver.statistics().llr_alarms != alarms_before;
        const bool accepts = said.response.ack && record.accepted_after == 0;
        if (accepts) {
            record.accepted_after = reach_of(d_receiver.process(process).part());
        }
        if (accepts && d_options.measure_every != 0 &&
            said.sequence % d_options.measure_every == 0) {
            record.error_probability = d_receiver.process(process).error_probability(d_work);
        }
        if (!said.response.ack && d_options.decoding.fixed_length) {
            record.bit_errors = errors_of_likeliest(process, said.sequence);
        }
        said.response.ack = d_options.feedback.reads_ack(
            d_options.seed, said.sequence, said.attempt, said.response.ack);
        if (steered(d_scheme)) {
            feedback_bits& bits = said.response.bits;
            record.uses = end_of(d_sent[process].symbol, 0);
            record.accepted_at =
                accepts ? end_of(d_sent[process].symbol, said.attempt) : record.accepted_at;
            record.feedback_bits += bits.size;
            record.false_ack = said.response.ack && record.accepted_after == 0;
            bits.value ^=
                d_options.feedback.flips(d_options.seed, said.sequence, said.attempt, bits.size);
        }
        d_sender.apply(said);
    }

    std::uint16_t errors_of_likeliest(std::uint32_t process, std::uint64_t message)
    {
        candidates& list = d_work.exact_candidates();
        if (list.open({ d_receiver.process(process).llrs() })) {
            list.word(d_work.bits.data());
        } else {
            std::fill(d_work.bits.begin(), d_work.bits.end(), 0);
        }
        std::vector<std::uint8_t> guess(d_payload.size());
        pack_bits(d_work.bits.data(), d_scheme.k(), guess.data());
        return errors_in(guess.data(), message);
    }

    std::uint16_t errors_in(const std::uint8_t* payload, std::uint64_t message)
    {
        const std::uint8_t* sent = payload_of(message);
        std::size_t errors = 0;
        for (std::size_t i = 0; i < d_payload.size(); ++i) {
            errors += payload[i] == sent[i] ? 0 : std::bitset<8>(payload[i] ^ sent[i]).count();
        }
        return static_cast<std::uint16_t>(errors);
    }

    void compare(const delivery& message)
    {
        if (message.lost == 0) {
            message_record& record = d_records[message.sequence - d_first];
            record.bit_errors = errors_in(message.payload, message.sequence);
            record.outcome = static_cast<std::uint8_t>(record.bit_errors == 0 ? outcome::correct
                                                                              : outcome::wrong);
        }
    }

    const scheme& d_scheme;
    const any_channel& d_forward;
    const simulation_options& d_options;
    std::uint64_t d_first;
    workspace d_work;
    message_encoder d_encoder;
    send_window d_sender;
    receive_window d_receiver;
    std::vector<std::uint8_t> d_payload;
    std::vector<std::vector<std::uint8_t>> d_symbols; //!< [process]
    std::vector<std::vector<float>> d_llr;            //!< [process]
    std::vector<message_place> d_sent;                //!< [process]
    std::vector<std::uint8_t> d_answer;
    std::vector<float> d_answer_llr;
    std::vector<std::uint32_t> d_processes; //!< those that await their answer
    std::vector<message_record> d_records;
};

} // namespace

std::vector<message_record> simulate(const scheme& shared,
                                     const any_channel& forward,
                                     const simulation_options& options,
                                     std::uint64_t first,
                                     std::size_t count,
                                     const std::atomic<bool>& stop)
{
    simulation link(shared, forward, options, first);
    return link.run(count, stop);
}

} // namespace gr::harq
