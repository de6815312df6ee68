# SPDX-License-Identifier: GPL-3.0-or-later
set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's Boost.Test support, which is not used here")
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
find_package(hwy 1.0 REQUIRED)
find_package(Threads REQUIRED)
find_package(SoapySDR 0.8 CONFIG QUIET)

# GNU Radio's configuration has set PYTHON_EXECUTABLE to the interpreter it was built for.
set(Python_EXECUTABLE ${PYTHON_EXECUTABLE} CACHE FILEPATH "The Python that has GNU Radio")
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

execute_process(COMMAND gnuradio-config-info --pybind
                OUTPUT_VARIABLE gnuradio_pybind OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(gnuradio_pybind AND NOT gnuradio_pybind VERSION_EQUAL pybind11_VERSION)
    message(WARNING "GNU Radio was built with pybind11 ${gnuradio_pybind}, but ${pybind11_DIR} has "
                    "${pybind11_VERSION}. If the import fails with \"unknown base type\", point "
                    "-Dpybind11_DIR at the distribution's pybind11.")
endif()
