// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/random.h"

#include <functional>

namespace gr::harq {

/*!
 * A simulated channel from bits to their true log-likelihood ratios.
 *
 * The noise on a symbol depends only on the seed, its message and its place in that message, so
 * it is the same however the work is divided, and the same in a flowgraph as in the simulator.
 */
class channel
{
public:
    static channel bsc(double crossover);
    //! The SNR is 1 / sigma^2, for symbols of +1 and -1 in real noise.
    static channel awgn(double snr_db);
    //! As awgn, with a unit-power Rayleigh gain, known to the receiver, held for `coherence`
    //! symbols.
    static channel rayleigh(double snr_db, int coherence);

    //! `first` counts the symbols of this message that went before.
    void transmit(std::uint64_t seed,
                  std::uint64_t message,
                  std::uint64_t first,
                  const std::uint8_t* bits,
                  int count,
                  float* llr) const;

private:
    enum class kind : std::uint8_t { bsc, awgn, rayleigh };

    channel(kind model, double parameter, int coherence);

    kind d_kind;
    double d_parameter; //!< the crossover, or the SNR as a ratio
    double d_scale;     //!< the size of a BSC's LLRs, or the root of the SNR
    int d_coherence;
};

//! A user's channel. It takes one round of one message at a time, so that it can have memory.
struct round_channel {
    std::function<void(std::uint64_t seed,
                       std::uint64_t message,
                       std::uint64_t round,
                       const std::uint8_t* bits,
                       std::size_t count,
                       float* llr)>
        transmit;
};

//! What a seed's randomness is drawn for.
enum class draw : std::uint8_t { noise, fading, payload };

inline split_mix random_for(std::uint64_t seed, draw purpose, std::uint64_t message)
{
    return split_mix(split_mix(seed).next()).branch(static_cast<int>(purpose)).branch(message);
}

} // namespace gr::harq
