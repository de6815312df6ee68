// SPDX-License-Identifier: GPL-3.0-or-later
// Which Highway targets are built, and how a kernel is picked. Include it before Highway.
#pragma once

#include "coding/simd_targets.h"

// The kernels keep vectors in arrays, which SVE and RVV do not allow; NEON serves there.
// SSSE3 and AVX3_DL would add build time and no speed.
#define HWY_DISABLED_TARGETS                                                                       \
    (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV | HWY_SSSE3 | HWY_AVX3_DL)

#include <hwy/targets.h>

namespace gr::harq {

//! Looks a function up for our own choice of target, leaving Highway's global choice alone.
template <typename Table>
auto for_wanted_target(const Table& table)
{
#if (HWY_TARGETS & (HWY_TARGETS - 1)) == 0
    wanted_target();
    return table[0];
#else
    hwy::ChosenTarget chosen;
    chosen.Update(wanted_target());
    return table[chosen.GetIndex()];
#endif
}

} // namespace gr::harq
