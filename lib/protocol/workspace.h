// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/exact/batch_decoder.h"
#include "coding/list/serial_list.h"
#include "coding/mother_code.h"
#include <gnuradio/harq/scheme.h>

namespace gr::harq {

struct decoder_options {
    algorithm method = algorithm::bounded;
    //! Tightens the bounds of every verdict to within this fraction. 0 only decides.
    double tolerance = 0;
    //! An attempt that needs more trellis passes than this is NACKed; with check bits, its list
    //! makes do with so many. A CRC's list is bounded by its size alone. An LDPC decoder's passes
    //! are its iterations. 0 is no limit.
    std::uint64_t max_passes = 0;
    //! Hold accepted words against their LLRs, where the rule relies on those.
    bool watch_llrs = true;
    //! There is no feedback, so the posterior rule accepts the ML word however doubtful.
    bool fixed_length = false;
};

//! The working memory for deciding attempts. One serves one thread.
class workspace
{
public:
    workspace(const scheme& shared, const decoder_options& given);

    harq::decoder& decoder() { return batcher().single(); }
    batch_decoder& batcher()
    {
        return d_decoder ? *d_decoder : d_decoder.emplace(d_scheme.code(), options.method);
    }
    serial_list<std::int16_t>& lister()
    {
        return d_lister ? *d_lister : d_lister.emplace(d_scheme.code());
    }
    //! These two serve any code, and those above only a trellis.
    candidates& quick_candidates();
    candidates& exact_candidates();

    const decoder_options options;
    //! How many processes are best decided in one call.
    const int together;
    //! The share of the scheme's list size to use; above 1 only in a replay. A receiver that falls
    //! behind may lower it at any time, which costs symbols and leaves epsilon alone.
    double effort = 1;
    std::vector<std::uint8_t> bits; //!< the code's input, for `together` messages
    std::vector<std::uint8_t> codeword;

private:
    scheme d_scheme;
    std::optional<batch_decoder> d_decoder;
    std::optional<serial_list<std::int16_t>> d_lister;
    std::unique_ptr<candidates> d_quick, d_exact;
};

} // namespace gr::harq
