// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

#include <gnuradio/block.h>

namespace gr::harq {

inline py::object to_python(const pmt::pmt_t& value)
{
    return py::module_::import("pmt").attr("to_python")(value);
}

template <typename Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

template <typename Block>
py::object statistics(Block& block)
{
    pmt::pmt_t counts;
    {
        // The block may be holding its lock while it posts to a Python block.
        const py::gil_scoped_release released;
        counts = block.statistics();
    }
    return to_python(counts);
}

} // namespace gr::harq
