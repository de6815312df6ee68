// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/harq/decoder.h>
#include <gnuradio/harq/scheme.h>

namespace gr::harq {

/*!
 * \brief Answers each increment of LLRs, and delivers accepted messages once and in order.
 *
 * The optional output is the input with an `ack` or `nack` tag on each increment's last symbol.
 */
class rova_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<rova_decoder>;

    /*!
     * \param tolerance  tightens the reported bounds to within this fraction; 0 only decides
     * \param max_passes an attempt that needs more trellis passes is NACKed; 0 is no limit
     * \param threads    decodes this many processes at once
     * \param packets    the messages hold packets, which leave on `pdus`
     */
    static sptr make(const scheme& shared,
                     double tolerance = 0,
                     std::int64_t max_passes = 0,
                     int threads = 1,
                     algorithm method = algorithm::bounded,
                     bool packets = false);

    //! For the messages that begin from now on. Throws as scheme::with_epsilon() does.
    virtual void set_epsilon(double epsilon) = 0;

    virtual pmt::pmt_t statistics() = 0;
};

} // namespace gr::harq
