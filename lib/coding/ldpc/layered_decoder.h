// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/ldpc/kernels.h"
#include "coding/simd/aligned_array.h"

namespace gr::harq {

//! Belief propagation, a row of the base graph at a time. It offers one word, or none.
class layered_decoder final : public candidates
{
public:
    //! The code must outlive it.
    explicit layered_decoder(const ldpc_code& mother);

    bool open(const candidate_request& request) override;
    void word(std::uint8_t* bits) override { std::copy_n(d_word.begin(), d_code.k(), bits); }
    decode_result result() const override { return after_passes(d_iterations); }

private:
    //! A row leaves each of its columns in the order of its own checks, so nothing is rotated back.
    struct column {
        std::int8_t* values;
        int first; //!< the bit that the values start with
    };

    //! True if it converges. Otherwise `kept` has the messages, to go on from.
    bool decode(const candidate_request& request, double scale, std::vector<std::int8_t>& kept);
    void load(const double* llr, double scale);
    const layer& reading(int row);
    const layer& writing(int row);
    void decide();

    const ldpc_code& d_code;
    ldpc_kernels d_kernels;
    int d_size;
    int d_stride; //!< the lifting size in whole blocks
    aligned_array<std::int8_t> d_posteriors;
    aligned_array<std::int8_t> d_own;      //!< [row][check]
    aligned_array<std::int8_t> d_messages; //!< row after row
    std::vector<int> d_first_message;      //!< of each row, and then their end
    std::vector<column> d_columns;
    std::array<std::int8_t*, ldpc_code::max_degree> d_spares{};
    std::vector<int> d_heard;        //!< the rows that can tell anything
    std::vector<std::int8_t> d_cold; //!< in the place of a message's own memory
    std::vector<std::uint8_t> d_word;
    layer d_layer{};
    std::uint64_t d_iterations = 0;
};

} // namespace gr::harq
