# SPDX-License-Identifier: GPL-3.0-or-later
find_library(ITPP_LIBRARY itpp)
if(ITPP_LIBRARY)
    add_library(itpp_peer MODULE itpp_peer.cc)
    target_link_libraries(itpp_peer PRIVATE ${ITPP_LIBRARY})
    set_target_properties(itpp_peer PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
endif()
