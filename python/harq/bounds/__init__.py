# SPDX-License-Identifier: GPL-3.0-or-later
"""What information theory says of the mean blocklength for k bits and an error probability.

Every function takes harq.channels.BSC, harq.channels.AWGN (binary input) or RealAWGN. Information
is in bits and latency in symbols, so k / latency is the throughput. rcu, metaconverse and
normal_approximation give frame error rates without feedback, and take only the first two.
"""

from ._achievability import first_passage_latency, packet_latency, wald_latency
from ._converse import burnashev_converse_latency, converse_latency, fano_converse_latency
from ._error_rates import metaconverse, normal_approximation, rcu
from ._fixed_length import fixed_length_latency
from ._information import RealAWGN, capacity, dispersion

__all__ = [
    "RealAWGN",
    "burnashev_converse_latency",
    "capacity",
    "converse_latency",
    "dispersion",
    "fano_converse_latency",
    "first_passage_latency",
    "fixed_length_latency",
    "metaconverse",
    "normal_approximation",
    "packet_latency",
    "rcu",
    "wald_latency",
]
