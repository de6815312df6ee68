// SPDX-License-Identifier: GPL-3.0-or-later
// Runs a link whose frames the input drops, repeats and rewrites, as if their CRC had held.
#include "fuzzing.h"
#include "radio/link/receiving_end.h"
#include "radio/link/sending_end.h"

#include <cmath>
#include <cstdlib>

namespace {

using namespace gr::harq;

class script : public fuzz_input
{
public:
    using fuzz_input::fuzz_input;

    //! What arrives of a frame.
    std::vector<link::frame> pass(link::frame frame)
    {
        const std::uint8_t fate = next();
        link::header_bytes bytes = link::pack(frame.header);
        for (int changes = fate % 8 - 4; changes > 0; --changes) {
            const std::size_t at = next() % bytes.size();
            bytes[at] ^= next();
        }
        const auto header = link::parse(bytes);
        if (!header || fate % 8 == 1) {
            return {};
        }
        frame.header = *header;
        if (fate % 8 == 2 && !frame.bits.empty()) {
            frame.bits[next() % frame.bits.size()] ^= 1;
        }
        if (fate % 8 == 4 && frame.header.kind == link::frame_kind::feedback) {
            frame.bits.resize(next());
        }
        frame.snr_db = fate % 16 == 0 ? NAN : next() / 4.0 - 20;
        for (const std::uint8_t bit : frame.bits) {
            frame.llrs.push_back(bit != 0 ? 1.5F : -1.5F);
        }
        if (fate % 8 != 3 && header->length < 2000) {
            frame.llrs.resize(header->length);
        }
        return std::vector(fate >= 224 ? 2 : 1, frame);
    }
};

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
    script input(data, std::min<std::size_t>(size, 400));
    const std::uint8_t kind = input.next();
    const scheme shared = small_scheme(static_cast<after_last>(kind % 3), kind >= 128);
    link::sending_options options{ 1 + input.next() % 16, 0.25, 5, 1 };
    options.air_format = 1 + input.next() % 3;
    options.symbol_rate = kind % 8 < 4 ? 0 : 5e4;
    link::sending_end sender(shared, options);

    std::uint64_t expected = 0;
    link::receiving_end receiver(
        shared, { 5, false }, [&](const delivery& fate, const link::origin&) {
            if (fate.sequence != expected && fate.sequence != 0) {
                std::abort();
            }
            expected = fate.sequence + std::max<std::uint64_t>(fate.lost, 1);
        });

    std::uint64_t offered = 0;
    for (double now = 0; !input.ended() && !sender.ended(); now += 0.1) {
        const std::uint8_t step = input.next();
        for (int count = step % 32; count > 0 && sender.room() > 0; --count, ++offered) {
            sender.offer(&step);
        }
        if (step == 255) {
            sender.finish();
        }
        receiver.poll(now);
        for (const link::frame& sent : sender.poll(now)) {
            for (const link::frame& heard : input.pass(sent)) {
                if (const auto answer = receiver.receive(heard, now, step == 254)) {
                    for (const link::frame& returned : input.pass(*answer)) {
                        sender.receive(returned, now);
                    }
                }
            }
        }
    }

    sender.poll(1e6); // may be what starts its clock
    sender.poll(2e6);
    if (!sender.ended() || sender.status().messages + sender.status().lost != offered ||
        sender.take_failures().size() != sender.status().lost) {
        std::abort();
    }
    return 0;
}
