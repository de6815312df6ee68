# SPDX-License-Identifier: GPL-3.0-or-later
include(CMakeFindDependencyMacro)
find_dependency(Gnuradio 3.10)
find_dependency(harq HINTS "${CMAKE_CURRENT_LIST_DIR}/../harq")
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-harqTargets.cmake")
