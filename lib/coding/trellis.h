// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/kernels.h"
#include <gnuradio/harq/code.h>

#include <hwy/aligned_allocator.h>

namespace gr::harq {

//! One value a state, aligned for the kernels.
template <typename T>
class aligned_array
{
public:
    explicit aligned_array(std::size_t size) : d_size(size), d_values(hwy::AllocateAligned<T>(size))
    {
        if (!d_values) {
            throw std::bad_alloc();
        }
        std::uninitialized_fill_n(data(), size, T());
    }
    T* data() const { return d_values.get(); }
    T* begin() const { return data(); }
    T* end() const { return data() + d_size; }
    T& operator[](std::size_t i) const { return d_values[i]; }
    void fill(T value) { std::fill(begin(), end(), value); }

private:
    std::size_t d_size;
    hwy::AlignedFreeUniquePtr<T[]> d_values;
};

enum class direction : std::uint8_t { forward, backward };

//! What a pass makes of the paths that meet in a state.
enum class merge : std::uint8_t { sum, maximum };

//! A code's trellis, weighted by one set of soft values, and the passes over it.
template <typename T>
class trellis
{
public:
    explicit trellis(const code& mother);

    int states() const { return d_view.states; }
    int steps() const { return d_view.steps; }
    int middle() const { return d_view.steps / 2; }

    //! Weighs the branches and surveys them. Every other call is about these soft values.
    void load(const double* llr);

    //! An upper bound on what arrives at the end, with every middle state at middle_peak().
    const aligned_array<T>& arrivals_at_end() const { return d_at_end; }
    T middle_peak() const { return d_middle_peak; }

    //! The most that underflow can have changed the results of all start states together.
    T leak() const { return d_leak; }

    void sweep(direction way, merge how, int first, int last, aligned_array<T>& values)
    {
        d_kernels.sweeps[static_cast<int>(way)][static_cast<int>(how)](
            d_view, first, last, values.data());
    }

    //! The likeliest codeword through a start state, and the sum of the others through it.
    void rova(int state, T& best, T& rest)
    {
        d_kernels.rova(d_view, state, d_decisions.data(), best, rest);
    }

    //! Saves the last rova() for trace_back().
    void keep_decisions() { d_decisions.swap(d_kept); }

    //! The shift register on the kept path into a state, at the step that arrives there.
    unsigned survivor(std::ptrdiff_t step, unsigned state) const
    {
        const unsigned byte = d_kept[step * d_decision_bytes + (state >> d_decision_shift)];
        return (state << 1) | ((byte >> (state & ((1U << d_decision_shift) - 1))) & 1);
    }

    //! Writes the first `count` inputs of the kept path.
    void trace_back(int state, int count, std::uint8_t* bits) const;

private:
    int d_memory;
    kernel_set<T> d_kernels;
    std::vector<std::uint8_t> d_class_labels;
    std::vector<std::uint32_t> d_branches;
    aligned_array<std::int32_t> d_lane_labels;
    aligned_array<T> d_lane_signs;
    aligned_array<T> d_weights;
    aligned_array<T> d_scratch;
    aligned_array<T> d_at_end;
    int d_decision_shift; //!< log2 of the decisions in a byte
    std::ptrdiff_t d_decision_bytes;
    std::vector<std::uint8_t> d_decisions;
    std::vector<std::uint8_t> d_kept;
    trellis_view<T> d_view;
    T d_middle_peak{};
    T d_leak{};
};

} // namespace gr::harq
