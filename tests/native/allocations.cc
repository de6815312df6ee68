// SPDX-License-Identifier: GPL-3.0-or-later
// Prints how often the sender, the channel and the receiver allocate once they are warm.
#include "protocol/message_encoder.h"
#include "protocol/receive_window.h"
#include "protocol/send_window.h"
#include "simulation/simulator.h"

#include <cstdio>
#include <cstdlib>

using namespace gr::harq;

namespace {

std::size_t allocations = 0; // NOLINT(*-avoid-non-const-global-variables)

void run(const code& mother, const std::vector<std::int64_t>& increments)
{
    const order positions = random_order(mother, 1);
    const scheme shared(mother, { positions.begin(), positions.end() }, increments);
    const channel forward = channel::awgn(2, 1);
    send_window sending(shared, {});
    receive_window receiving(shared, [](const delivery&) {});
    message_encoder encoder(shared);
    workspace work(shared, {});
    std::vector<std::uint8_t> payload(shared.payload_bytes());
    std::vector<std::uint8_t> symbols(positions.size());
    std::vector<float> llr(positions.size());

    // Contradictions of this size take the decoder through its wider number types.
    std::vector<double> extreme(mother.length(), 1000);
    extreme[0] = -1000;
    work.decoder().decode(extreme.data(), { shared.threshold() });

    const auto send_until = [&](std::uint64_t messages) {
        const std::size_t before = allocations;
        while (sending.statistics().acknowledged < messages) {
            while (sending.can_submit()) {
                simulated_payload(1, sending.statistics().submitted, shared.k(), payload.data());
                sending.submit(payload.data());
            }
            const increment_id id = sending.take_increment(0);
            const span part = shared.span(id.attempt);
            encoder.encode({ 0, id.sequence }, sending.payload(id.process), symbols.data());
            forward.transmit(1,
                             id.sequence,
                             shared.symbols_before(id.attempt),
                             &symbols[part.offset],
                             part.length,
                             llr.data());
            sending.apply(*receiving.receive(id, llr.data(), work));
        }
        return allocations - before;
    };
    const std::size_t warming = send_until(20);
    std::printf("%zu %zu\n", warming, send_until(300));
}

} // namespace

// NOLINTBEGIN(*-no-malloc)
void* operator new(std::size_t size)
{
    ++allocations;
    return std::malloc(size);
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }
// NOLINTEND(*-no-malloc)

int main()
{
    const code large(64, { 02325, 02731, 03747 }, termination::tail_biting);
    run(large, { 106, 9, 9, 12, 22 });
    run(large, std::vector<std::int64_t>(192, 1));
    run(code(24, { 02325, 02731, 03747 }, termination::tail_biting),
        std::vector<std::int64_t>(72, 1));
    run(code(64, { 0133, 0171 }, termination::terminated), { 110, 10, 20 });
}
