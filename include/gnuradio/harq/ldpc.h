// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <memory>

namespace gr::harq {

//! A code of any family, for a scheme.
class mother_code;

/*!
 * \brief The LDPC code of 3GPP TS 38.212 for k input bits.
 *
 * Base graph 1 takes up to 8448 bits, and base graph 2 up to 3840. The codeword is the standard's
 * circular buffer without its filler bits. Throws std::invalid_argument if there is no such code.
 */
std::shared_ptr<const mother_code> ldpc(std::int64_t k, std::int64_t base_graph);

} // namespace gr::harq
