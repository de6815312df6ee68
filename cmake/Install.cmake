# SPDX-License-Identifier: GPL-3.0-or-later
# What goes where: for cmake --install, for the Debian package and for a wheel.
include(CMakePackageConfigHelpers)

if(SKBUILD)
    # A wheel keeps the library inside the Python package.
    set(python_dir gnuradio/harq)
    set(library_dir ${python_dir})
    set(data_dir ${SKBUILD_DATA_DIR}/share)
    set(script_dir ${SKBUILD_SCRIPTS_DIR})
    set(HARQ_SCRIPT_PYTHON python) # pip puts the real path here
else()
    set(python_dir ${GR_PYTHON_DIR}/gnuradio/harq)
    if(CMAKE_INSTALL_PREFIX STREQUAL /usr AND EXISTS /usr/lib/python3/dist-packages)
        set(python_dir lib/python3/dist-packages/gnuradio/harq)
    endif()
    set(library_dir ${CMAKE_INSTALL_LIBDIR})
    set(data_dir ${CMAKE_INSTALL_DATADIR})
    set(script_dir ${CMAKE_INSTALL_BINDIR})
    set(HARQ_SCRIPT_PYTHON ${Python_EXECUTABLE})
    set_target_properties(gnuradio-harq PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
endif()

# The bindings find the library by a relative path, so no prefix needs ldconfig or LD_LIBRARY_PATH.
get_filename_component(from ${python_dir} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
get_filename_component(to ${library_dir} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH to_library ${from} ${to})
set_target_properties(_native PROPERTIES INSTALL_RPATH "$ORIGIN/${to_library}")

install(TARGETS gnuradio-harq EXPORT harq-targets LIBRARY DESTINATION ${library_dir})
install(TARGETS _native LIBRARY DESTINATION ${python_dir})
install(DIRECTORY python/harq/ DESTINATION ${python_dir}
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE PATTERN CMakeLists.txt EXCLUDE)
install(FILES ${PROJECT_BINARY_DIR}/python/gnuradio/harq/_build_info.py DESTINATION ${python_dir})
configure_file(apps/gr-harq.in ${PROJECT_BINARY_DIR}/install/gr-harq @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/install/gr-harq DESTINATION ${script_dir})
install(DIRECTORY grc/ DESTINATION ${data_dir}/gnuradio/grc/blocks FILES_MATCHING PATTERN *.yml)
install(DIRECTORY apps/flowgraphs/ DESTINATION ${data_dir}/gnuradio/examples/harq
        FILES_MATCHING PATTERN *.grc)
if(SKBUILD)
    return()
endif()

if(TARGET harq-virtual-radio)
    install(TARGETS harq-virtual-radio
            LIBRARY DESTINATION ${library_dir}/SoapySDR/modules${SOAPY_SDR_ABI_VERSION})
endif()
install(DIRECTORY include/gnuradio DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)

set(config_dir ${library_dir}/cmake/gnuradio-harq)
install(EXPORT harq-targets NAMESPACE gnuradio:: DESTINATION ${config_dir}
        FILE gnuradio-harqTargets.cmake)
write_basic_package_version_file(gnuradio-harqConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/gnuradio-harqConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-harqConfigVersion.cmake
        DESTINATION ${config_dir})

configure_file(cmake/Advise.cmake.in ${PROJECT_BINARY_DIR}/install/Advise.cmake @ONLY)
install(SCRIPT ${PROJECT_BINARY_DIR}/install/Advise.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-harq maintainers")
set(CPACK_PACKAGE_DESCRIPTION
    "Sends a punctured convolutional codeword a few symbols at a time, until\nthe receiver's exact error probability is below a target.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
math(EXPR next_python "${Python_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
       "gnuradio (>= ${Gnuradio_VERSION})" "python3 (>= 3.${Python_VERSION_MINOR})"
       "python3 (<< 3.${next_python})" "python3 (>= 3.11) | python3-tomli"
       python3-numpy python3-scipy python3-matplotlib python3-tqdm)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS python3-distributed)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/cmake/debian/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
