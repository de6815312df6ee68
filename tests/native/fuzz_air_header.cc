// SPDX-License-Identifier: GPL-3.0-or-later
// Any 14 bytes are refused, or are a header that packs to the same bytes and survives the modem.
#include "radio/air/modem.h"

#include <cstdlib>
#include <cstring>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size)
{
    using namespace gr::harq;
    if (size < air::header_size(air::latest_format)) {
        return 0;
    }
    const air::header_bytes bytes(data, data + air::header_size(data[0] >> 4U == 2 ? 2 : 1));
    const auto header = air::parse(bytes);
    if (header && air::pack(*header) != bytes) {
        std::abort();
    }
    if (header ? header->length > 2000 : bytes.size() != air::header_size(1)) {
        return 0; // too slow to be worth it, or impossible to send
    }

    std::vector<std::uint8_t> bits(header ? header->length : 0, 1);
    if (header && header->format() == 1 && header->kind == air::frame_kind::feedback) {
        bits.resize(air::max_increments);
    }
    auto samples = air::modulate(bytes, bits);

    // The rest of the input overwrites samples, with any bit pattern.
    const std::size_t spoiled =
        std::min((size - bytes.size()) / sizeof(phy::sample), std::size_t{ 500 });
    for (std::size_t i = 0; i < spoiled; ++i) {
        std::array<float, 2> parts{};
        std::memcpy(parts.data(), data + bytes.size() + i * sizeof parts, sizeof parts);
        samples[(i * 1543 + size * 97) % samples.size()] = { parts[0], parts[1] };
    }

    static air::demodulator demodulator;
    const auto frames = demodulator.push(samples.data(), samples.size());
    for (const air::frame& frame : frames) {
        for (const float llr : frame.llrs) {
            if (!std::isfinite(llr)) {
                std::abort();
            }
        }
    }
    if (spoiled == 0 && header && (frames.empty() || air::pack(frames.back().header) != bytes)) {
        std::abort();
    }
    return 0;
}
