// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "coding/require.h"
#include "design/weight_enumerator.h"

namespace gr::harq {
namespace {

struct bound_enumerator {
    bound_enumerator(const code& mother, bool exact)
        : enumerator(mother,
                     exact ? weight_enumerator::words::all : weight_enumerator::words::events),
          length(mother.length())
    {
    }

    double sum(const dense<std::uint8_t>& sent, float z, double* shares)
    {
        require(sent.size() == length, "expected ", length, " positions, not ", sent.size());
        return enumerator.sum(sent.data(), z, shares);
    }

    weight_enumerator enumerator;
    py::ssize_t length;
};

} // namespace

void bind_design(py::module_& module)
{
    py::class_<bound_enumerator>(module, "WeightEnumerator")
        .def(py::init<const code&, bool>())
        .def("sum",
             [](bound_enumerator& self, const dense<std::uint8_t>& sent, float z) {
                 return self.sum(sent, z, nullptr);
             })
        .def("shares", [](bound_enumerator& self, const dense<std::uint8_t>& sent, float z) {
            dense<double> shares(self.length);
            const double total = self.sum(sent, z, shares.mutable_data());
            return py::make_tuple(total, shares);
        });
}

} // namespace gr::harq
