// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_native, module)
{
    gr::harq::bind_coding(module);
    gr::harq::bind_mother_codes(module);
    gr::harq::bind_protocol(module);
    gr::harq::bind_simulation(module);
    gr::harq::bind_importance(module);
    gr::harq::bind_design(module);
}
