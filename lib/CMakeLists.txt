# SPDX-License-Identifier: GPL-3.0-or-later
function(harq_library target)
    list(TRANSFORM ARGN APPEND /*.cc OUTPUT_VARIABLE patterns)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${patterns})
    add_library(${target} SHARED ${sources})
    # These let loops vectorise and calls inline. None of them changes a result.
    target_compile_options(${target} PRIVATE
        -fno-math-errno -fno-trapping-math -fno-semantic-interposition)
    if(CMAKE_SYSTEM_NAME STREQUAL Linux)
        target_link_options(${target} PRIVATE LINKER:-Bsymbolic-functions,--no-undefined)
    endif()
endfunction()

harq_library(harq coding protocol modulation simulation design)
target_include_directories(harq PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# Private headers use Highway, and installed ones do not.
target_link_libraries(harq PUBLIC $<BUILD_INTERFACE:hwy::hwy> PRIVATE Threads::Threads)
target_compile_features(harq PUBLIC cxx_std_17)
set_source_files_properties(modulation/demapper.cc PROPERTIES COMPILE_OPTIONS -ffp-contract=off)
if(NOT HARQ_GNURADIO)
    return()
endif()

find_package(PkgConfig REQUIRED)
pkg_check_modules(sodium REQUIRED IMPORTED_TARGET GLOBAL libsodium)
harq_library(gnuradio-harq blocks radio)
target_link_libraries(gnuradio-harq
    PUBLIC harq gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fft Volk::volk PkgConfig::sodium Threads::Threads)
# GCC notes here that it passed complex numbers differently before version 4.4.
set_source_files_properties(radio/phy/preamble_search.cc PROPERTIES COMPILE_OPTIONS -Wno-psabi)

if(TARGET SoapySDR AND CMAKE_SYSTEM_NAME STREQUAL Linux)
    add_subdirectory(virtual_radio)
else()
    message(STATUS "No virtual radio: it needs Linux and SoapySDR's headers")
endif()
