# SPDX-License-Identifier: GPL-3.0-or-later
# Programs and peers that the tests and the benchmarks call. `all` leaves them out.
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

add_executable(count-allocations allocations.cc)
target_link_libraries(count-allocations PRIVATE harq)
add_custom_target(test-programs DEPENDS count-allocations)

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

find_library(ITPP_LIBRARY itpp)
if(ITPP_LIBRARY)
    add_library(itpp_peer MODULE itpp_peer.cc)
    target_link_libraries(itpp_peer PRIVATE ${ITPP_LIBRARY})
    add_dependencies(test-programs itpp_peer)
endif()

find_library(FEC_LIBRARY gnuradio-fec HINTS ${Gnuradio_DIR}/../..)
if(FEC_LIBRARY)
    add_library(fec_peer MODULE fec_peer.cc)
    target_link_libraries(fec_peer PRIVATE ${FEC_LIBRARY} gnuradio::gnuradio-runtime)
    add_dependencies(test-programs fec_peer)
endif()

find_library(OSMO_LIBRARY osmocore)
if(OSMO_LIBRARY)
    add_library(osmo_peer MODULE osmo_peer.cc)
    target_link_libraries(osmo_peer PRIVATE ${OSMO_LIBRARY})
    add_dependencies(test-programs osmo_peer)
endif()
