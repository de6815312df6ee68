// SPDX-License-Identifier: GPL-3.0-or-later
// Any bytes are refused, or are a header that packs to the same bytes and survives the modem.
#include "radio/link/modem.h"

#include <cstdlib>
#include <cstring>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
    using namespace gr::harq;
    if (size < link::header_size(link::latest_format)) {
        return 0;
    }
    const link::header_bytes bytes(data,
                                   data + link::header_size(data[0] >> 4U <= link::latest_format
                                                                ? std::max(data[0] >> 4U, 1)
                                                                : 1));
    const auto header = link::parse(bytes);
    if (header && link::pack(*header) != bytes) {
        std::abort();
    }
    if (header ? header->length > 2000 : bytes.size() != link::header_size(1)) {
        return 0; // too slow to be worth it, or impossible to send
    }

    std::vector<std::uint8_t> bits(header ? header->length : 0, 1);
    if (header && header->format() == 1 && header->kind == link::frame_kind::feedback) {
        bits.resize(link::max_increments);
    }
    auto samples = link::modulate(bytes, bits);

    // The rest of the input overwrites samples, with any bit pattern.
    const std::size_t spoiled =
        std::min((size - bytes.size()) / sizeof(sample), std::size_t{ 500 });
    for (std::size_t i = 0; i < spoiled; ++i) {
        std::array<float, 2> parts{};
        std::memcpy(parts.data(), data + bytes.size() + i * sizeof parts, sizeof parts);
        samples[(i * 1543 + size * 97) % samples.size()] = { parts[0], parts[1] };
    }

    static link::demodulator demodulator;
    const auto frames = demodulator.push(samples.data(), samples.size());
    for (const link::frame& frame : frames) {
        for (const float llr : frame.llrs) {
            if (!std::isfinite(llr)) {
                std::abort();
            }
        }
    }
    if (spoiled == 0 && header && (frames.empty() || link::pack(frames.back().header) != bytes)) {
        std::abort();
    }
    if (spoiled > 0 || !header) {
        // After an unreadable header the receiver waits for the longest one, and the next burst
        // would come out late.
        const std::vector<sample> silence(4096);
        demodulator.push(silence.data(), silence.size());
    }
    return 0;
}
