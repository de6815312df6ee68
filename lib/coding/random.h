// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <random>

namespace gr::harq {

/*!
 * SplitMix64. Seeded orders are part of the air format, so the generator is spelled out here
 * instead of being left to a library version.
 */
class split_mix
{
public:
    explicit split_mix(std::uint64_t seed) : d_state(seed) {}

    std::uint64_t next()
    {
        d_state += gamma;
        return mix(d_state);
    }

    //! Uniform on (0, 1).
    double uniform() { return (static_cast<double>(next() >> 12) + 0.5) * 0x1p-52; }

    //! An independent generator for each index, whatever order they are asked for in.
    split_mix branch(std::uint64_t index) const
    {
        return split_mix(mix(d_state + (index + 1) * gamma));
    }

private:
    static constexpr std::uint64_t gamma = 0x9e3779b97f4a7c15;

    static std::uint64_t mix(std::uint64_t z)
    {
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
        z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
        return z ^ (z >> 31);
    }

    std::uint64_t d_state;
};

//! For what must differ from run to run.
inline std::uint64_t unpredictable()
{
    std::random_device device;
    return std::uint64_t{ device() } << 32 | device();
}

} // namespace gr::harq
