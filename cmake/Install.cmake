# SPDX-License-Identifier: GPL-3.0-or-later
# What goes where: for cmake --install, for the Debian package and for a wheel.
include(CMakePackageConfigHelpers)

if(APPLE)
    set(own_folder @loader_path)
else()
    set(own_folder $ORIGIN)
endif()

set(libraries harq)
set(modules _native)
if(HARQ_GNURADIO)
    list(APPEND libraries gnuradio-harq)
    list(APPEND modules _native_blocks)
    set_target_properties(gnuradio-harq PROPERTIES INSTALL_RPATH ${own_folder})
endif()

if(SKBUILD)
    # A wheel keeps the libraries inside the Python package.
    set(python_dir gnuradio/harq)
    set(library_dir ${python_dir})
    set(data_dir ${SKBUILD_DATA_DIR}/share)
    set(script_dir ${SKBUILD_SCRIPTS_DIR})
    set(HARQ_SCRIPT_PYTHON python) # pip puts the real path here
else()
    if(NOT GR_PYTHON_DIR)
        set(GR_PYTHON_DIR lib/python3.${Python_VERSION_MINOR}/site-packages)
    endif()
    set(python_dir ${GR_PYTHON_DIR}/gnuradio/harq)
    if(CMAKE_INSTALL_PREFIX STREQUAL /usr AND EXISTS /usr/lib/python3/dist-packages)
        set(python_dir lib/python3/dist-packages/gnuradio/harq)
    endif()
    set(library_dir ${CMAKE_INSTALL_LIBDIR})
    set(data_dir ${CMAKE_INSTALL_DATADIR})
    set(script_dir ${CMAKE_INSTALL_BINDIR})
    set(HARQ_SCRIPT_PYTHON ${Python_EXECUTABLE})
    # A minor release keeps the headers' names, but not the layout of their classes.
    set(soversion ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
    set_target_properties(${libraries} PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${soversion})
endif()

install(TARGETS harq EXPORT harq LIBRARY DESTINATION ${library_dir})
if(HARQ_GNURADIO)
    install(TARGETS gnuradio-harq EXPORT gnuradio-harq LIBRARY DESTINATION ${library_dir})
    install(DIRECTORY grc/ DESTINATION ${data_dir}/gnuradio/grc/blocks FILES_MATCHING PATTERN *.yml)
    install(DIRECTORY apps/flowgraphs/ DESTINATION ${data_dir}/gnuradio/examples/harq
            FILES_MATCHING PATTERN *.grc)
    install(DIRECTORY apps/service DESTINATION ${data_dir}/gnuradio/examples/harq)
endif()

if(HARQ_PYTHON)
    # The modules find the libraries by a relative path, so no prefix needs LD_LIBRARY_PATH.
    get_filename_component(from ${python_dir} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    get_filename_component(to ${library_dir} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH to_library ${from} ${to})
    set_target_properties(${modules} PROPERTIES INSTALL_RPATH "${own_folder}/${to_library}")

    install(TARGETS ${modules} LIBRARY DESTINATION ${python_dir})
    install(DIRECTORY python/harq/ DESTINATION ${python_dir}
            PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE PATTERN CMakeLists.txt EXCLUDE)
    install(FILES ${PROJECT_BINARY_DIR}/python/gnuradio/harq/_build_info.py DESTINATION ${python_dir})
    configure_file(apps/gr-harq.in ${PROJECT_BINARY_DIR}/install/gr-harq @ONLY)
    install(PROGRAMS ${PROJECT_BINARY_DIR}/install/gr-harq DESTINATION ${script_dir})
endif()
if(SKBUILD)
    # A wheel holds Highway's code, so it must hold its licence.
    find_file(highway_licence NAMES LICENSE Apache-2.0 NO_DEFAULT_PATH
              PATHS ${highway_SOURCE_DIR} /usr/share/common-licenses)
    if(highway_licence)
        install(FILES ${highway_licence} DESTINATION ${SKBUILD_METADATA_DIR}/licenses RENAME Highway)
    endif()
    return()
endif()

install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)

function(install_cmake_package name namespace)
    set(config_dir ${library_dir}/cmake/${name})
    install(EXPORT ${name} NAMESPACE ${namespace} DESTINATION ${config_dir} FILE ${name}Targets.cmake)
    write_basic_package_version_file(${name}ConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
    install(FILES cmake/${name}Config.cmake ${PROJECT_BINARY_DIR}/${name}ConfigVersion.cmake
            DESTINATION ${config_dir})
endfunction()

install_cmake_package(harq harq::)
if(HARQ_GNURADIO)
    install_cmake_package(gnuradio-harq gnuradio::)
    install(DIRECTORY include/gnuradio DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
else()
    install(DIRECTORY include/gnuradio DESTINATION ${CMAKE_INSTALL_INCLUDEDIR} FILES_MATCHING
            REGEX "/(code|decoder|increment|ldpc|list_decoder|order|receiver|scheme|sender)[.]h$")
endif()
if(HARQ_GNURADIO AND CMAKE_SYSTEM_NAME STREQUAL Linux)
    # In the place of the usual link, so that -lgnuradio-harq alone also finds the core.
    install(CODE "set(folder \"${library_dir}\")" CODE [[
        get_filename_component(folder "${folder}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
        file(REMOVE "$ENV{DESTDIR}${folder}/libgnuradio-harq.so")]])
    configure_file(cmake/libgnuradio-harq.ld.in install/libgnuradio-harq.so @ONLY)
    install(FILES ${PROJECT_BINARY_DIR}/install/libgnuradio-harq.so DESTINATION ${library_dir})
endif()
if(TARGET harq-virtual-radio)
    install(TARGETS harq-virtual-radio
            LIBRARY DESTINATION ${library_dir}/SoapySDR/modules${SOAPY_SDR_ABI_VERSION})
endif()

if(HARQ_PYTHON)
    configure_file(cmake/Advise.cmake.in ${PROJECT_BINARY_DIR}/install/Advise.cmake @ONLY)
    install(SCRIPT ${PROJECT_BINARY_DIR}/install/Advise.cmake)
endif()
if(HARQ_GNURADIO AND HARQ_PYTHON)
    include(cmake/DebianPackage.cmake)
endif()
