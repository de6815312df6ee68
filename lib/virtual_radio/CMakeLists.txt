# SPDX-License-Identifier: GPL-3.0-or-later
# A SoapySDR driver. It shares no code with the rest of the library.
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(harq-virtual-radio MODULE ${sources})
target_link_libraries(harq-virtual-radio PRIVATE SoapySDR Threads::Threads)
set_target_properties(harq-virtual-radio PROPERTIES
    CXX_VISIBILITY_PRESET hidden LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/soapy)
