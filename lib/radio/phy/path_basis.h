// SPDX-License-Identifier: GPL-3.0-or-later
// Orthogonal least squares, which takes in one path at a time: a Cholesky factorisation with
// pivoting. Each path adds one component, and white noise is independent from one to the next.
#pragma once

#include "burst_format.h"

#include <array>

namespace gr::harq::phy {

//! Paths are whole numbers of samples, up to this many, from the one that was found first.
constexpr int path_reach = 22, path_count = 2 * path_reach + 1;

//! From the earliest path to the latest.
using path_gains = std::array<sample, path_count>;
using path_values = std::array<std::complex<double>, path_count>;

//! The pulse after the matched filter, so many samples from its centre.
double pulse_response(int offset);

class path_basis
{
public:
    //! The inner products of the waveform with itself, 0 to path_count − 1 samples later.
    explicit path_basis(const path_values& products);

    //! Turns the squared size of a path's unexplained correlation into the energy that the path
    //! would explain. It is 0 if the others can stand in for it.
    double worth(int path) const;
    void take(int path);
    std::size_t size() const { return d_steps.size(); }

    //! Takes this component out of correlations that have lost all earlier ones, and returns it.
    std::complex<double> explain(std::size_t component, path_values& unexplained) const;
    path_gains paths(const std::vector<std::complex<double>>& components) const;

private:
    struct step {
        int path;
        path_values column;
    };

    path_values d_products;
    std::array<double, path_count> d_novelty{};
    std::vector<step> d_steps;
};

} // namespace gr::harq::phy
