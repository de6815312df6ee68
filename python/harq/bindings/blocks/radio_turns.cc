// SPDX-License-Identifier: GPL-3.0-or-later
// Taking turns, for ends that are blocks and for those that Python drives.
#include "block_bindings.h"
#include "radio/blocks/link_blocks.h"
#include "radio/phy/burst_format.h"

#include <pybind11/functional.h>

namespace gr::harq {
namespace {

using namespace py::literals;
using link::frame;

class python_sender : public waking_sender
{
public:
    explicit python_sender(const py::object& end)
        : d_hear(end.attr("hear").cast<decltype(d_hear)>()),
          d_wants_turn(end.attr("wants_turn").cast<decltype(d_wants_turn)>()),
          d_take_turn(end.attr("take_turn").cast<decltype(d_take_turn)>()),
          d_end_turn(end.attr("end_turn").cast<decltype(d_end_turn)>())
    {
    }

    bool hear(const frame& heard) override { return d_hear(heard); }
    bool wants_turn() override { return d_wants_turn(); }
    std::vector<frame> take_turn() override { return d_take_turn(); }
    void end_turn() override { d_end_turn(); }

private:
    std::function<bool(frame)> d_hear;
    std::function<bool()> d_wants_turn;
    std::function<std::vector<frame>()> d_take_turn;
    std::function<void()> d_end_turn;
};

class python_receiver : public link::turn_receiver
{
public:
    explicit python_receiver(const py::object& end)
        : d_answer(end.attr("answer").cast<decltype(d_answer)>())
    {
    }

    std::optional<frame> answer(const frame& heard) override { return d_answer(heard); }

private:
    std::function<std::optional<frame>(frame)> d_answer;
};

//! None, one of the link's blocks, or any object with the end's methods.
template <typename End, typename Block, typename InPython>
std::shared_ptr<End> end_from(const py::object& end)
{
    if (py::isinstance<Block>(end)) {
        return std::dynamic_pointer_cast<End>(end.cast<std::shared_ptr<Block>>());
    }
    return end.is_none() ? nullptr : std::make_shared<InPython>(end);
}

constexpr auto sender_from = end_from<waking_sender, link_sender, python_sender>;
constexpr auto receiver_from = end_from<link::turn_receiver, link_receiver, python_receiver>;

struct owned_ends {
    std::shared_ptr<waking_sender> sender;
    std::shared_ptr<link::turn_receiver> receiver;
};

//! Without a scheduler or a clock, for tests and measurements in simulated time.
struct timed_access : owned_ends, link::channel_access {
    timed_access(const py::object& sending,
                 const py::object& receiving,
                 double sample_rate,
                 bool is_station,
                 std::uint64_t seed)
        : owned_ends{ sender_from(sending), receiver_from(receiving) },
          channel_access(
              sender.get(), receiver.get(), sample_rate / phy::samples_per_symbol, is_station, seed)
    {
    }
};

} // namespace

void bind_radio_turns(py::module_& module)
{
    block_class<turn_taker>(module, "turn_taker")
        .def(py::init([](const py::object& sender,
                         const py::object& receiver,
                         double sample_rate,
                         bool is_station) {
                 return turn_taker::make(
                     sender_from(sender), receiver_from(receiver), sample_rate, is_station);
             }),
             "sender"_a,
             "receiver"_a,
             "sample_rate"_a,
             "is_station"_a = false);

    py::class_<timed_access>(module, "ChannelAccess")
        .def(py::init<const py::object&, const py::object&, double, bool, std::uint64_t>())
        .def("sense", &timed_access::sense)
        .def("hear", &timed_access::hear)
        .def("poll", &timed_access::poll)
        .def("next_call", &timed_access::next_call);
}

} // namespace gr::harq
