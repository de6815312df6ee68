# SPDX-License-Identifier: GPL-3.0-or-later
"""What becomes of a scheme that is changed in a running flowgraph."""

from gnuradio import gr

from .._scheme import Scheme


def retune(running: Scheme, wanted: Scheme) -> Scheme:
    """`wanted`, if the blocks can follow it. Otherwise it logs why not, and returns `running`.

    GRC calls this when a variable in a HARQ Scheme changes.
    """
    if wanted._fingerprint == running._fingerprint:
        return wanted
    gr.logger("harq_scheme").warn(
        "only epsilon can change while the flowgraph runs: restart it to use the new scheme"
    )
    return running
