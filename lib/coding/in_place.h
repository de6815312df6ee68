// SPDX-License-Identifier: GPL-3.0-or-later
// The order of states in passes that work in place. Step t overwrites the oldest bit of the state,
// which is bit t % memory of its index. That number is the step's phase.
#pragma once

#include <gnuradio/harq/code.h>

namespace gr::harq {

//! A state's index after `by` steps.
inline unsigned rotated(unsigned state, int by, int memory)
{
    return ((state << by) | (state >> (memory - by))) & ((1U << memory) - 1);
}

//! The label of the branch into an index that leaves the phase's bit as it was.
inline unsigned keeping_label(const code& mother, int phase, unsigned index)
{
    const int memory = mother.memory();
    const unsigned state = rotated(index, memory - phase, memory);
    return mother.label(state | (state & 1) << memory);
}

//! Every generator taps both ends of the register, so a butterfly has two labels, not four.
inline bool is_symmetric(const code& mother)
{
    return mother.label(1) == mother.label(mother.states());
}

} // namespace gr::harq
