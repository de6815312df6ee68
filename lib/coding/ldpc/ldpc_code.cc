// SPDX-License-Identifier: GPL-3.0-or-later
// Sections 5.2.2 and 5.3.2 of 3GPP TS 38.212.
#include "coding/ldpc/ldpc_code.h"
#include "coding/ldpc/layered_decoder.h"
#include "coding/require.h"
#include <gnuradio/harq/ldpc.h>

namespace gr::harq {
namespace {

const base_graph& graph_numbered(std::int64_t number)
{
    require(number == 1 || number == 2, "base_graph must be 1 or 2, not ", number);
    return number == 1 ? base_graph_1 : base_graph_2;
}

int odd_part(int size) { return size >> __builtin_ctz(size); }

int lifting_size_for(std::int64_t k, std::int64_t number)
{
    const int columns = graph_numbered(number).message_columns;
    const int most = columns * ldpc_code::max_lifting_size;
    require(k >= 1 && k <= most,
            "k must be from 1 to ",
            most,
            " with base graph ",
            number,
            ", not ",
            k);
    const int used = number == 1 || k > 640 ? columns : k > 560 ? 9 : k > 192 ? 8 : 6;
    int size = 2;
    while (used * size < k || odd_part(size) > 15) {
        ++size;
    }
    return size;
}

void add_shifted(const std::uint8_t* column, int shift, int size, std::uint8_t* sum)
{
    std::transform(column + shift, column + size, sum, sum, std::bit_xor());
    sum += size - shift;
    std::transform(column, column + shift, sum, sum, std::bit_xor());
}

} // namespace

ldpc_code::ldpc_code(std::int64_t k, std::int64_t graph)
    : ldpc_code(static_cast<int>(k), graph_numbered(graph), lifting_size_for(k, graph))
{
}

ldpc_code::ldpc_code(int k, const base_graph& graph, int size)
    : mother_code(k, std::max(k - 2 * size, 0) + graph.rows * size), d_size(size),
      d_message_columns(graph.message_columns), d_edges(static_cast<int>(graph.entries.size())),
      d_rows(graph.rows)
{
    for (const base_graph::entry& one : graph.entries) {
        d_rows[one.row].push_back({ one.column, one.shifts[odd_part(size) / 2] % size });
    }
}

void ldpc_code::encode(const std::uint8_t* bits, std::uint8_t* word) const
{
    std::array<std::uint8_t, 22 * max_lifting_size> input; // NOLINT(*-member-init)
    std::fill(std::copy_n(bits, k(), input.begin()), input.begin() + d_message_columns * d_size, 0);
    std::uint8_t* parity = std::copy(bits + punctured(), bits + k(), word);
    std::fill(parity, word + length(), 0);

    // In the sum of the core's rows, all parity cancels but one shift of its first column.
    std::array<std::uint8_t, max_lifting_size> sum{};
    int shift = 0;
    for (int i = 0; i < base_graph::core_rows; ++i) {
        for (const edge& one : d_rows[i]) {
            if (one.column < d_message_columns) {
                add_shifted(&input[one.column * d_size], one.shift, d_size, sum.data());
            }
            shift ^= one.column == d_message_columns ? one.shift : 0;
        }
    }
    add_shifted(sum.data(), (d_size - shift) % d_size, d_size, parity);

    // Then each row has one unknown column, but for the core's last, which has none.
    for (int i = 0; i < static_cast<int>(d_rows.size()); ++i) {
        const int unknown = i < base_graph::core_rows ? i + 1 : i;
        for (const edge& one : d_rows[i]) {
            const int place = one.column - d_message_columns;
            if (i != base_graph::core_rows - 1 && place < unknown) {
                add_shifted(place < 0 ? &input[one.column * d_size] : parity + place * d_size,
                            one.shift,
                            d_size,
                            parity + unknown * d_size);
            }
        }
    }
}

std::unique_ptr<candidates> ldpc_code::make_candidates() const
{
    return std::make_unique<layered_decoder>(*this);
}

mother_code::link_planning ldpc_code::planning() const { return { 1.06, 1.035, 0.4 }; }

std::shared_ptr<const mother_code> ldpc(std::int64_t k, std::int64_t base_graph)
{
    return std::make_shared<ldpc_code>(k, base_graph);
}

} // namespace gr::harq
