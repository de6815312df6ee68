# SPDX-License-Identifier: GPL-3.0-or-later
set(package ${PROJECT_BINARY_DIR}/python/gnuradio/harq)

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
# Nothing here is hot, and optimising pybind11 takes long.
pybind11_add_module(_native NO_EXTRAS ${sources})
target_compile_options(_native PRIVATE -O1)
target_link_libraries(_native PRIVATE gnuradio-harq)
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})

# The build tree links to the Python sources, so an edit needs no rebuild.
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} [a-z]* _[a-z]* __*.py)
list(REMOVE_ITEM entries bindings)
file(MAKE_DIRECTORY ${package})
file(GLOB links ${package}/*)
foreach(link ${links})
    if(IS_SYMLINK ${link} AND NOT EXISTS ${link})
        file(REMOVE ${link})
    endif()
endforeach()
foreach(entry ${entries})
    if(NOT IS_SYMLINK ${package}/${entry})
        file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${package}/${entry} SYMBOLIC)
    endif()
endforeach()

configure_file(${PROJECT_SOURCE_DIR}/cmake/build_info.py.in ${package}/_build_info.py @ONLY)
configure_file(${PROJECT_SOURCE_DIR}/cmake/gnuradio_init.py.in ${package}/../__init__.py COPYONLY)
set(HARQ_SCRIPT_PYTHON ${Python_EXECUTABLE})
configure_file(${PROJECT_SOURCE_DIR}/apps/gr-harq.in ${PROJECT_BINARY_DIR}/bin/gr-harq @ONLY)
configure_file(${PROJECT_SOURCE_DIR}/cmake/with-build.in ${PROJECT_BINARY_DIR}/bin/with-build @ONLY)
foreach(name python python3)
    configure_file(${PROJECT_SOURCE_DIR}/cmake/python.in ${PROJECT_BINARY_DIR}/bin/${name} @ONLY)
endforeach()
