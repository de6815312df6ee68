// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <memory>

namespace gr::harq {

//! A fixed number of values, aligned for the kernels.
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
    void clear() { std::fill(begin(), end(), T()); }

private:
    std::size_t d_size;
    hwy::AlignedFreeUniquePtr<T[]> d_values;
};

} // namespace gr::harq
