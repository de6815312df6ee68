// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_bindings.h"
#include "blocks/channel_block.h"
#include "blocks/encoding_controller.h"
#include "blocks/round_channel_block.h"
#include "blocks/scheduler.h"
#include "protocol/send_window.h"
#include <gnuradio/harq/punctured_cc_encoder.h>
#include <gnuradio/harq/rova_decoder.h>
#include <gnuradio/harq/stop_feedback_controller.h>

#include <gnuradio/hier_block2.h>

namespace gr::harq {
namespace {

stop_feedback_controller::sptr controller_of(const scheme& shared,
                                             std::optional<int> processes,
                                             std::optional<double> retry_interval,
                                             int max_retries,
                                             int max_rounds,
                                             int max_queue,
                                             bool packets,
                                             std::int64_t session,
                                             std::optional<double> timeout,
                                             bool encoding)
{
    const double interval =
        or_timeout("retry_interval", retry_interval, timeout, send_window_options().timeout);
    return make_controller(shared,
                           processes,
                           interval,
                           max_retries,
                           max_rounds,
                           max_queue,
                           packets,
                           session,
                           encoding);
}

// GNU Radio keeps a shared pointer to each end of a message connection. A hierarchical block that
// is one end of its own would own itself and never be freed, so it passes one that owns nothing.
void connect_own_port(const gr::basic_block_sptr& outer,
                      const gr::basic_block_sptr& inner,
                      const std::string& port,
                      bool input)
{
    auto& hierarchy = dynamic_cast<gr::hier_block2&>(*outer);
    const gr::basic_block_sptr unowned(gr::basic_block_sptr(), outer.get());
    if (input) {
        hierarchy.msg_connect(unowned, port, inner, port);
    } else {
        hierarchy.msg_connect(inner, port, unowned, port);
    }
}

rova_decoder::sptr make_decoder(const scheme& shared,
                                double tolerance,
                                std::int64_t max_passes,
                                int threads,
                                const py::object& method,
                                bool packets)
{
    const py::object named = py::module_::import("gnuradio.harq._code").attr("native_algorithm");
    return rova_decoder::make(
        shared, tolerance, max_passes, threads, named(method).cast<algorithm>(), packets);
}

long owners(const py::handle& block) { return block.cast<gr::basic_block_sptr>().use_count(); }

//! For _blocks/lifetime.py. A collector's callback in Python would swallow Ctrl-C.
void release_unused(const py::dict& kept, const py::args& /*phase_and_info*/)
{
    std::vector<py::object> unused;
    for (const auto& [block, value] : kept) {
        // Whatever else holds it may yet connect it.
        if (block.ref_count() == 1 && owners(PyTuple_GetItem(value.ptr(), 0)) <=
                                          PyLong_AsLong(PyTuple_GetItem(value.ptr(), 1))) {
            unused.push_back(py::reinterpret_borrow<py::object>(block));
        }
    }
    for (const py::object& block : unused) {
        kept.attr("pop")(block);
    }
}

} // namespace

void bind_blocks(py::module_& module)
{
    using namespace py::literals;
    const send_window_options defaults;

    module.def("connect_own_port", connect_own_port);
    module.def("forget_subscribers", scheduler::forget_subscribers);
    module.def("owners", owners);
    module.def("release_unused", release_unused);

    sender_class<stop_feedback_controller>(module,
                                           "stop_feedback_controller",
                                           "Decides which increment of which message is sent next.")
        .def(py::init(&controller_of),
             "scheme"_a,
             "processes"_a = py::none(),
             "retry_interval"_a = py::none(),
             "max_retries"_a = defaults.max_retries,
             "max_rounds"_a = defaults.max_rounds,
             "max_queue"_a = 8192,
             py::kw_only(),
             "packets"_a = false,
             "session"_a = -1,
             "timeout"_a = py::none(),
             "_encoding"_a = false)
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
             "algorithm"_a = "bounded",
             py::kw_only(),
             "packets"_a = false)
        .def("set_epsilon",
             &rova_decoder::set_epsilon,
             "epsilon"_a,
             py::call_guard<py::gil_scoped_release>(),
             "For the messages that begin from now on.")
        .def("statistics", statistics<rova_decoder>, "The counts so far, as a dict.");

    py::class_<channel_block, gr::block, gr::basic_block, channel_block::sptr>(module,
                                                                               "ChannelBlock")
        .def(py::init(&channel_block::make))
        .def("set_model", &channel_block::set_model);

    py::class_<round_channel_block,
               gr::sync_block,
               gr::block,
               gr::basic_block,
               round_channel_block::sptr>(module, "RoundChannelBlock")
        .def(py::init(&round_channel_block::make))
        .def("check", &round_channel_block::check);
}

} // namespace gr::harq
