// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coding/exact/batch_decoder.h"
#include "coding/list/serial_list.h"
#include <gnuradio/harq/decoder.h>
#include <gnuradio/harq/list_decoder.h>
#include <gnuradio/harq/scheme.h>

namespace gr::harq {

struct decoder_options {
    algorithm method = algorithm::bounded;
    //! Tightens the bounds of every verdict to within this fraction. 0 only decides.
    double tolerance = 0;
    //! An attempt that needs more trellis passes than this is NACKed; with check bits, its list
    //! makes do with so many. A CRC's list is bounded by its size alone. 0 is no limit.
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
        return d_decoder ? *d_decoder : d_decoder.emplace(d_code, options.method);
    }
    template <typename Metric>
    serial_list<Metric>& lister()
    {
        auto& list = std::get<std::optional<serial_list<Metric>>>(d_listers);
        return list ? *list : list.emplace(d_code);
    }
    //! The `size` likeliest inputs of the code, one after another. Valid until the next call.
    const std::vector<std::uint8_t>& exact_list(const double* llr, int size);

    const decoder_options options;
    //! How many processes are best decided in one call.
    const int together;
    //! The share of the scheme's list size to use; above 1 only in a replay. A receiver that falls
    //! behind may lower it at any time, which costs symbols and leaves epsilon alone.
    double effort = 1;
    std::vector<std::uint8_t> bits; //!< the code's input, for `together` messages
    std::vector<std::uint8_t> codeword;

private:
    code d_code;
    std::optional<batch_decoder> d_decoder;
    std::tuple<std::optional<serial_list<std::int8_t>>, std::optional<serial_list<std::int16_t>>>
        d_listers;
    std::optional<list_decoder> d_exact_lister;
    std::vector<std::uint8_t> d_listed;
    std::vector<double> d_log_likelihoods;
};

} // namespace gr::harq
