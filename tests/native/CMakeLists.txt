# SPDX-License-Identifier: GPL-3.0-or-later
# Programs and peers that the tests and the benchmarks call. `all` leaves them out.
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

add_executable(count-allocations allocations.cc)
target_link_libraries(count-allocations PRIVATE harq)
add_custom_target(test-programs DEPENDS count-allocations)

file(GLOB simulator_sources CONFIGURE_DEPENDS link_simulator/*.cc)
add_executable(link-simulator ${simulator_sources})
target_link_libraries(link-simulator PRIVATE gnuradio-harq gnuradio::gnuradio-fft Volk::volk PkgConfig::sodium Threads::Threads)
add_dependencies(test-programs link-simulator)

add_executable(brute-force brute_force.cc)
target_link_libraries(brute-force PRIVATE harq)

# .ci/check-packages builds this against an installed core.
add_executable(core-link core_link.cc)
target_link_libraries(core-link PRIVATE harq)

# .ci/sanitize builds these with libFuzzer. Naming them here gives clang-tidy their flags.
file(GLOB fuzzers CONFIGURE_DEPENDS fuzz_*.cc)
add_library(fuzzers OBJECT ${fuzzers})
target_link_libraries(fuzzers PRIVATE gnuradio-harq)

add_library(own_peer MODULE own_peer.cc)
target_link_libraries(own_peer PRIVATE harq)
add_dependencies(test-programs own_peer)

# Left out where the library is not installed. Further arguments are linked too.
function(add_peer name library)
    if(library)
        add_library(${name}_peer MODULE ${name}_peer.cc)
        target_link_libraries(${name}_peer PRIVATE ${library} ${ARGN})
        add_dependencies(test-programs ${name}_peer)
    endif()
endfunction()

find_library(ITPP_LIBRARY itpp)
add_peer(itpp ${ITPP_LIBRARY})
find_library(FEC_LIBRARY gnuradio-fec HINTS ${Gnuradio_DIR}/../..)
add_peer(fec ${FEC_LIBRARY} gnuradio::gnuradio-runtime)
find_library(OSMO_LIBRARY osmocore)
add_peer(osmo ${OSMO_LIBRARY})
