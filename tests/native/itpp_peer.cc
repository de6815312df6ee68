// SPDX-License-Identifier: GPL-3.0-or-later
// IT++'s convolutional codes, as an independent peer for the tests and the benchmarks.
#include <itpp/comm/convcode.h>
#include <itpp/comm/punct_convcode.h>

#include <cstdint>

namespace {

itpp::Convolutional_Code make_code(const int* generators, int count, int memory)
{
    itpp::Convolutional_Code code;
    code.set_generator_polynomials(itpp::ivec(generators, count), memory + 1);
    return code;
}

itpp::bvec to_bits(const std::uint8_t* from, int count)
{
    itpp::bvec bits(count);
    for (int i = 0; i < count; ++i) {
        bits[i] = from[i];
    }
    return bits;
}

void copy_bits(const itpp::bvec& from, std::uint8_t* to)
{
    for (int i = 0; i < from.size(); ++i) {
        to[i] = from[i].value();
    }
}

} // namespace

extern "C" void peer_encode(const int* generators,
                            int count,
                            int memory,
                            bool tail_biting,
                            const std::uint8_t* bits,
                            int k,
                            std::uint8_t* word)
{
    itpp::Convolutional_Code code = make_code(generators, count, memory);
    const itpp::bvec message = to_bits(bits, k);
    copy_bits(tail_biting ? code.encode_tailbite(message) : code.encode_tail(message), word);
}

extern "C" void peer_decode(const int* generators,
                            int count,
                            int memory,
                            bool tail_biting,
                            const double* llr,
                            int rows,
                            int length,
                            int k,
                            std::uint8_t* bits)
{
    itpp::Convolutional_Code code = make_code(generators, count, memory);
    for (int row = 0; row < rows; ++row, llr += length, bits += k) {
        const itpp::vec received = -itpp::vec(llr, length); // IT++ sends 0 as +1
        copy_bits(tail_biting ? code.decode_tailbite(received) : code.decode_tail(received), bits);
    }
}

//! `pattern` has a row for each generator. Returns the number of bits that it keeps.
extern "C" int peer_puncture(const int* generators,
                             int count,
                             int memory,
                             bool tail_biting,
                             const std::uint8_t* pattern,
                             int period,
                             const std::uint8_t* bits,
                             int k,
                             std::uint8_t* word)
{
    itpp::Punctured_Convolutional_Code code;
    code.set_generator_polynomials(itpp::ivec(generators, count), memory + 1);
    itpp::bmat matrix(count, period);
    for (int i = 0; i < count * period; ++i) {
        matrix(i / period, i % period) = pattern[i];
    }
    code.set_puncture_matrix(matrix);
    const itpp::bvec message = to_bits(bits, k);
    const itpp::bvec kept = tail_biting ? code.encode_tailbite(message) : code.encode_tail(message);
    copy_bits(kept, word);
    return kept.size();
}
