// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding/trellis.h"

namespace gr::harq {
namespace {

bool is_symmetric(const code& mother) { return mother.label(1) == mother.label(mother.states()); }

//! The shift register of a block's first butterfly on each of its four branches.
unsigned branch_register(const code& mother, int lanes, int branch)
{
    return (branch & 1) | (branch / 4 * 2 * lanes) | ((branch & 2) != 0 ? mother.states() : 0);
}

std::vector<std::uint8_t> class_labels(const code& mother, int lanes)
{
    std::vector<std::uint8_t> labels(2 * mother.states() / lanes);
    for (std::size_t branch = 0; branch < labels.size(); ++branch) {
        labels[branch] = mother.label(branch_register(mother, lanes, static_cast<int>(branch)));
    }
    std::sort(labels.begin(), labels.end());
    labels.erase(std::unique(labels.begin(), labels.end()), labels.end());
    return labels;
}

} // namespace

template <typename T>
trellis<T>::trellis(const code& mother)
    : d_memory(mother.memory()),
      d_kernels(choose_kernels<T>(mother.states(), is_symmetric(mother))),
      d_class_labels(class_labels(mother, d_kernels.lanes)),
      d_branches(2 * mother.states() / d_kernels.lanes),
      d_lane_labels(d_class_labels.size() * d_kernels.lanes),
      d_lane_signs(mother.outputs() * d_kernels.lanes),
      d_weights(mother.steps() * d_class_labels.size() * d_kernels.lanes),
      d_scratch(std::max(4 * mother.states(), 2 * mother.length()) + 2 * d_kernels.lanes),
      d_at_end(mother.states()), d_decision_shift(__builtin_ctz(std::min(d_kernels.lanes, 8))),
      d_decision_bytes(mother.states() >> d_decision_shift),
      d_decisions(mother.steps() * d_decision_bytes + 8), // Highway may write 8 bytes for a mask
      d_kept(d_decisions.size()), d_view{
          mother.states(),       mother.steps(),
          mother.outputs(),      static_cast<int>(d_class_labels.size()),
          d_class_labels.data(), d_lane_labels.data(),
          d_lane_signs.data(),   d_branches.data(),
          d_weights.data(),      d_scratch.data()
      }
{
    const int lanes = d_kernels.lanes;
    for (std::size_t branch = 0; branch < d_branches.size(); ++branch) {
        const unsigned label =
            mother.label(branch_register(mother, lanes, static_cast<int>(branch)));
        const auto found = std::lower_bound(d_class_labels.begin(), d_class_labels.end(), label);
        d_branches[branch] = (found - d_class_labels.begin()) * lanes;
    }
    for (int lane = 0; lane < lanes; ++lane) {
        const unsigned label = mother.label(2 * lane);
        for (int j = 0; j < mother.outputs(); ++j) {
            d_lane_signs[j * lanes + lane] = T((label >> j) & 1);
        }
        for (std::size_t i = 0; i < d_class_labels.size(); ++i) {
            d_lane_labels[i * lanes + lane] = static_cast<int>(label ^ d_class_labels[i]);
        }
    }
}

template <typename T>
void trellis<T>::load(const double* llr)
{
    d_kernels.weigh(d_view, llr);

    // A pass from one start state never exceeds the survey, so the survey's scaling serves all.
    // Such a pass loses at most `loss` in a state and step to underflow. The survey adds `floor`
    // in the same places, so loss / floor of its result bounds what that can come to in the end.
    const T floor(0x1p-16 / states());
    const T loss = precision<T>::tiny() * T(4 << survey_period);
    d_at_end.fill(T(1));
    d_middle_peak = d_kernels.survey(d_view, 0, middle(), floor, d_at_end.data());
    d_at_end.fill(d_middle_peak);
    d_kernels.survey(d_view, middle(), steps(), floor, d_at_end.data());
    d_leak = loss / floor * T(states() << survey_period);
}

template <typename T>
void trellis<T>::trace_back(int state, int count, std::uint8_t* bits) const
{
    const unsigned all_states = states() - 1;
    unsigned at = state;
    for (int t = steps() - 1; t >= 0; --t) {
        const unsigned shift_register = survivor(t, at);
        if (t < count) {
            bits[t] = shift_register >> d_memory;
        }
        at = shift_register & all_states;
    }
}

template class trellis<float>;
template class trellis<double>;
template class trellis<log_number>;

} // namespace gr::harq
