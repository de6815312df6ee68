// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_bindings.h"
#include "blocks/channel_block.h"
#include "protocol/sender.h"
#include <gnuradio/harq/punctured_cc_encoder.h>
#include <gnuradio/harq/rova_decoder.h>
#include <gnuradio/harq/stop_feedback_controller.h>

namespace gr::harq {
namespace {

rova_decoder::sptr make_decoder(const scheme& shared,
                                double tolerance,
                                std::int64_t max_passes,
                                int threads,
                                const py::object& method)
{
    const py::object named = py::module_::import("gnuradio.harq._code").attr("native_algorithm");
    return rova_decoder::make(
        shared, tolerance, max_passes, threads, named(method).cast<algorithm>());
}

} // namespace

void bind_blocks(py::module_& module)
{
    using namespace py::literals;
    const sender_options defaults;

    block_class<stop_feedback_controller>(module,
                                          "stop_feedback_controller",
                                          "Decides which increment of which message is sent next.")
        .def(py::init(&stop_feedback_controller::make),
             "scheme"_a,
             "processes"_a = defaults.processes,
             "timeout"_a = defaults.timeout,
             "max_retries"_a = defaults.max_retries,
             "max_rounds"_a = defaults.max_rounds,
             "max_queue"_a = 8192)
        .def("finish", &stop_feedback_controller::finish, "No more PDUs will come.")
        .def("statistics", statistics<stop_feedback_controller>, "The counts so far, as a dict.")
        .def("throughput",
             &stop_feedback_controller::throughput,
             py::call_guard<py::gil_scoped_release>(),
             "Acknowledged bits per symbol, over about the last second.");

    block_class<punctured_cc_encoder>(
        module, "punctured_cc_encoder", "Turns each request into a tagged stream of code bits.")
        .def(py::init(&punctured_cc_encoder::make), "scheme"_a);

    block_class<rova_decoder>(
        module, "rova_decoder", "Answers each increment, and delivers messages once and in order.")
        .def(py::init(&make_decoder),
             "scheme"_a,
             "tolerance"_a = 0,
             "max_passes"_a = 0,
             "threads"_a = 1,
             "algorithm"_a = "bounded")
        .def("statistics", statistics<rova_decoder>, "The counts so far, as a dict.");

    py::class_<channel_block, gr::sync_block, gr::block, gr::basic_block, channel_block::sptr>(
        module, "ChannelBlock")
        .def(py::init(&channel_block::make))
        .def("set_model", &channel_block::set_model);
}

} // namespace gr::harq
