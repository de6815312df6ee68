// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::harq {

enum class termination : std::uint8_t { tail_biting, terminated };

/*!
 * \brief A feedforward convolutional code for messages of k bits.
 *
 * Generators are textbook octal: the most significant bit of the longest one taps the current
 * input. Position n * t + j of the mother codeword is generator j's output at step t.
 */
class code
{
public:
    static constexpr int min_memory = 2;
    static constexpr int max_memory = 14;
    static constexpr int min_generators = 2;
    static constexpr int max_generators = 8;
    static constexpr int max_k = 4096;
    //! A scheme's code takes the stopping rule's bits on top of a message.
    static constexpr int max_inputs = max_k + 64;

    //! Throws std::invalid_argument, naming the cause, if there is no such code.
    code(std::int64_t k, const std::vector<std::int64_t>& generators, harq::termination ending);

    int k() const { return d_k; }
    int memory() const { return d_memory; }
    const std::vector<std::uint32_t>& generators() const { return d_generators; }
    harq::termination termination() const { return d_termination; }
    bool tail_biting() const { return d_termination == termination::tail_biting; }

    int outputs() const { return static_cast<int>(d_generators.size()); }
    int states() const { return 1 << d_memory; }
    int steps() const { return tail_biting() ? d_k : d_k + d_memory; }
    int length() const { return steps() * outputs(); }

    //! Bit j is generator j's output when the shift register holds (input << memory) | state.
    unsigned label(unsigned shift_register) const { return d_labels[shift_register]; }

    //! Writes length() bits for k() message bits, one a byte.
    void encode(const std::uint8_t* bits, std::uint8_t* word) const;

    //! How many leading positions it takes to tell all messages apart, or 0 if all are too few.
    std::size_t identifying_prefix(const std::vector<std::uint32_t>& positions) const;

private:
    int d_k;
    int d_memory = 0;
    std::vector<std::uint32_t> d_generators;
    harq::termination d_termination;
    std::vector<std::uint8_t> d_labels;
};

} // namespace gr::harq
