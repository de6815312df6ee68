// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocol/receiver.h"
#include "coding/bits.h"

#include <array>
#include <utility>

namespace gr::harq {

receiver::receiver(const harq::scheme& shared,
                   reorder_buffer::handler deliver,
                   std::uint64_t first_sequence,
                   std::uint32_t session)
    : d_scheme(shared), d_in_order(
                            shared.payload_bytes(),
                            [this, deliver = std::move(deliver)](const delivery& fate) {
                                d_statistics.lost += fate.lost;
                                deliver(fate);
                            },
                            first_sequence),
      d_oldest(first_sequence), d_seen(first_sequence), d_session(session)
{
}

bool receiver::absorb(const increment_id& id, const float* llr)
{
    if (id.process >= max_processes || id.sequence < id.oldest ||
        id.sequence - id.oldest >= sequence_window) {
        ++d_statistics.stale;
        return false;
    }
    while (d_processes.size() <= id.process) {
        d_processes.emplace_back(d_scheme);
    }
    process_state& state = d_processes[id.process];
    const bool same_message = state.used && state.latest.sequence == id.sequence;
    if (same_message && (state.latest.ack || id.attempt <= state.latest.attempt)) {
        // A copy may carry the same noise, so adding it would overstate what is known.
        ++d_statistics.duplicates;
        state.oldest = std::max(state.oldest, id.oldest);
        return true;
    }
    if (id.sequence < std::max(d_oldest, d_in_order.next()) ||
        (state.used && id.sequence < state.latest.sequence)) {
        ++d_statistics.stale;
        return false;
    }

    const auto round = [this](std::uint32_t attempt) { return attempt / d_scheme.increments(); };
    if (!same_message) {
        state.stopping->begin({ d_session, id.sequence });
    }
    if (!same_message ||
        (round(id.attempt) != round(state.latest.attempt) &&
         (d_scheme.after_last() != after_last::combine || state.stopping->distrusts(state.soft)))) {
        state.soft.clear();
        state.stopping->forget();
    }
    if (!same_message && state.used && !state.latest.ack) {
        state.abandoned = state.latest.sequence;
    }
    const span part = d_scheme.span(id.attempt);
    if (d_scheme.inverted() != 0) {
        d_uninverted.resize(part.length);
        for (int i = 0; i < part.length; ++i) {
            d_uninverted[i] =
                d_scheme.inverts(d_scheme.order()[part.offset + i]) ? -llr[i] : llr[i];
        }
        llr = d_uninverted.data();
    }
    d_statistics.invalid_soft_values += state.soft.add(part, llr);
    state.stopping->observe(state.soft, part, llr);
    state.latest = { { id.process, id.sequence, id.attempt, false },
                     d_scheme.symbols_before(id.attempt) + part.length };
    state.oldest = id.oldest;
    state.used = state.undecided = true;
    d_oldest = std::max(d_oldest, id.oldest);
    d_seen = std::max(d_seen, id.sequence + 1);
    return true;
}

void receiver::decide(std::uint32_t process, workspace& work)
{
    process_state& state = d_processes[process];
    if (!state.undecided) {
        return;
    }
    state.found = state.stopping->decide(state.soft, state.latest.attempt, work);
    keep_if_accepted(state, work.bits.data(), work);
}

void receiver::decide(const std::uint32_t* processes, std::size_t count, workspace& work)
{
    std::array<process_state*, batch_decoder::full> asking{};
    std::array<const double*, batch_decoder::full> rows{};
    std::array<answer, batch_decoder::full> found;
    for (std::size_t next = 0; next < count;) {
        question common;
        int size = 0;
        for (; next < count && size < work.together; ++next) {
            process_state& state = d_processes[processes[next]];
            const auto asked =
                state.undecided ? state.stopping->asks(state.soft, work.options) : std::nullopt;
            // Only a change of epsilon makes the questions differ.
            if (asked && (size == 0 || asked->threshold == common.threshold)) {
                common = *asked;
                asking[size] = &state;
                rows[size++] = state.soft.values();
            } else {
                decide(processes[next], work);
            }
        }
        if (size > 0) {
            work.batcher().decode(rows.data(), size, common, found.data(), work.bits.data());
        }
        for (std::ptrdiff_t i = 0; i < size; ++i) {
            asking[i]->found = found[i];
            asking[i]->stopping->hear(found[i]);
            keep_if_accepted(*asking[i], work.bits.data() + i * d_scheme.code().k(), work);
        }
    }
}

void receiver::keep_if_accepted(process_state& state,
                                const std::uint8_t* bits,
                                workspace& work) const
{
    if (!state.found.accepted) {
        return;
    }
    pack_bits(bits, d_scheme.k(), state.payload.data());
    if (work.options.watch_soft_values && state.stopping->relies_on_soft_values()) {
        const code& mother = d_scheme.code();
        mother.encode(bits, work.codeword.data());
        state.contradiction = contradiction_watch::evidence(
            work.codeword.data(), state.soft.values(), mother.length());
    }
}

const verdict& receiver::commit(std::uint32_t process)
{
    process_state& state = d_processes[process];
    verdict& latest = state.latest;
    advance_to(state.oldest);
    if (const auto abandoned = std::exchange(state.abandoned, std::nullopt)) {
        d_in_order.settle({ *abandoned, 1 });
    }
    if (!std::exchange(state.undecided, false)) {
        return latest;
    }

    latest.ack = state.found.accepted;
    latest.lower = state.found.lower;
    latest.upper = state.found.upper;
    ++d_statistics.attempts;
    d_statistics.passes += state.found.passes;
    d_statistics.over_budget += state.found.complete ? 0 : 1;
    if (latest.ack) {
        ++d_statistics.accepted;
        d_statistics.soft_value_alarms += d_watch.add(state.contradiction) ? 1 : 0;
        d_in_order.settle(
            { latest.sequence, 0, state.payload.data(), latest.blocklength, latest.upper });
    } else if (d_scheme.after_last() == after_last::give_up &&
               latest.blocklength >= d_scheme.order().size()) {
        d_in_order.settle({ latest.sequence, 1 });
    }
    return latest;
}

const verdict* receiver::receive(const increment_id& id, const float* llr, workspace& work)
{
    if (!absorb(id, llr)) {
        return nullptr;
    }
    decide(id.process, work);
    return &commit(id.process);
}

const double* receiver::soft_values(std::uint32_t process) const
{
    return d_processes[process].soft.values();
}

} // namespace gr::harq
