// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_native, module)
{
    // The blocks' base classes are registered there.
    py::module_::import("gnuradio.gr");
    gr::harq::bind_coding(module);
    gr::harq::bind_protocol(module);
    gr::harq::bind_simulation(module);
    gr::harq::bind_design(module);
    gr::harq::bind_blocks(module);
    gr::harq::bind_radio(module);
    gr::harq::bind_radio_blocks(module);
    gr::harq::bind_radio_setups(module);
}
