# SPDX-License-Identifier: GPL-3.0-or-later
"""Stand-ins for UHD and Soapy devices. No real driver is ever asked for a device."""

import re

import numpy as np
import pytest
from gnuradio import blocks, gr, soapy, uhd, zeromq

from tests.radio.processes import loopback_addresses

DRIVERS = {"uhd": (uhd, "usrp_source", "usrp_sink"), "soapy": (soapy, "source", "sink")}


def assert_accepts(method, arguments):
    """The installed binding must have an overload with these types, going by its docstring."""
    given = [{kind.__name__.lower() for kind in type(value).__mro__} for value in arguments]
    for signature in re.findall(r"\(self: [\w.]+(.*)\) ->", method.__doc__):
        wanted = re.findall(r", \w+: (?:\w+\.)*(\w+)[^,=]*(=?)", signature)
        if all(default for _, default in wanted[len(given) :]) and len(given) <= len(wanted):
            pairs = zip(wanted, given, strict=False)
            if all(kind.lower() in kinds for (kind, _), kinds in pairs):
                return
    pytest.fail(f"no overload of {method.__name__} takes {arguments}")


class Bench:
    """Stand-in devices, cabled to ZeroMQ sockets."""

    def __init__(self, monkeypatch):
        self.rewire()
        self.calls = {}
        self.limits = {"rate": np.inf, "freq": np.inf}
        for module, *names in DRIVERS.values():
            for name in names:
                monkeypatch.setattr(module, name, self._stand_in(getattr(module, name), name))

    def rewire(self):
        self.addresses = loopback_addresses()
        self.hears, self.says = reversed(self.addresses)

    def _stand_in(bench, real, name):
        transmits = name.endswith("sink")
        ports = [gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)]

        class StandIn(gr.hier_block2):
            def __init__(self, *arguments):
                assert_accepts(real.__init__, arguments)
                bench.calls[name] = {"made": arguments}
                gr.hier_block2.__init__(self, name, *(ports if transmits else ports[::-1]))
                if transmits:
                    bench.transmitted = blocks.vector_sink_c()
                    self.connect(self, zeromq.pub_sink(gr.sizeof_gr_complex, 1, bench.says))
                    self.connect(self, bench.transmitted)
                else:
                    self.connect(zeromq.sub_source(gr.sizeof_gr_complex, 1, bench.hears), self)

        def imitate(method):
            def call(_self, *arguments):
                assert_accepts(getattr(real, method), arguments)
                setting = method[4:]
                if method.startswith("set_"):
                    (bench.calls[name][setting],) = (a for a in arguments if type(a) is not int)
                    return None
                limit = bench.limits["rate" if "rate" in method else "freq"]
                return min(float(bench.calls[name][setting]), limit)

            return call

        for method in dir(real):
            if method.startswith(("set_", "get_")) and not hasattr(gr.block, method):
                setattr(StandIn, method, imitate(method))
        return StandIn
