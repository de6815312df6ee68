// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/ldpc/base_graphs.h"
#include "coding/mother_code.h"

namespace gr::harq {

/*!
 * A lifted base graph. Its columns of lifting_size() bits hold the input, fillers that are 0, and
 * the parity. The codeword is all of that but the first two columns and the fillers.
 */
class ldpc_code final : public mother_code
{
public:
    static constexpr int max_lifting_size = 384;
    static constexpr int max_degree = 19;

    //! Check i of the row takes bit (i + shift) mod lifting_size() of the column.
    struct edge {
        int column;
        int shift;
    };
    using row = std::vector<edge>;

    //! Throws std::invalid_argument, naming the cause, if there is no such code.
    ldpc_code(std::int64_t k, std::int64_t graph);

    int lifting_size() const { return d_size; }
    int message_columns() const { return d_message_columns; }
    //! A row past the core also has its own parity column, which is not among its edges.
    const std::vector<row>& rows() const { return d_rows; }
    int edges() const { return d_edges; }
    //! The input bits that are not sent.
    int punctured() const { return std::min(k(), 2 * d_size); }
    //! Where the parity starts in the codeword.
    int first_parity() const { return k() - punctured(); }

    void encode(const std::uint8_t* bits, std::uint8_t* word) const override;
    std::unique_ptr<candidates> make_candidates() const override;
    std::vector<std::uint64_t> identity() const override { return { d_rows.size() }; }
    link_planning planning() const override;

private:
    ldpc_code(int k, const base_graph& graph, int size);

    int d_size;
    int d_message_columns;
    int d_edges;
    std::vector<row> d_rows;
};

} // namespace gr::harq
