# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "/lib/virtual_radio/[^/]*$")
add_library(gnuradio-harq SHARED ${sources})
target_include_directories(gnuradio-harq PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-harq
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fft Volk::volk hwy::hwy Threads::Threads)
target_compile_features(gnuradio-harq PUBLIC cxx_std_17)
# These let loops vectorise and calls inline. None of them changes a result.
target_compile_options(gnuradio-harq PRIVATE
    -fno-math-errno -fno-trapping-math -fno-semantic-interposition)
# GCC notes here that it passed complex numbers differently before version 4.4.
set_source_files_properties(radio/phy/preamble_search.cc PROPERTIES COMPILE_OPTIONS -Wno-psabi)
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
    target_link_options(gnuradio-harq PRIVATE LINKER:-Bsymbolic-functions,--no-undefined)
endif()

if(TARGET SoapySDR AND CMAKE_SYSTEM_NAME STREQUAL Linux)
    add_subdirectory(virtual_radio)
else()
    message(STATUS "No virtual radio: it needs Linux and SoapySDR's headers")
endif()
