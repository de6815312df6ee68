# SPDX-License-Identifier: GPL-3.0-or-later
"""The LLRs that a receiver would be asked about."""

import numpy as np
from gnuradio.harq import _native


def decide(scheme, llr, algorithm=_native.Algorithm.bounded):
    decoder = _native.Decoder(scheme.code._native, algorithm)
    return decoder.decode(llr, threshold=scheme.epsilon)


def attempts(scheme, channel, messages, seed):
    """One row for each attempt of one round, up to each message's ACK, in mother order."""
    order = np.array(scheme.order)
    bits = np.random.default_rng(seed).integers(0, 2, (messages, scheme.k))
    received = channel.transmit(scheme.code.encode(bits)[:, order], seed)
    rows = []
    for length in scheme.blocklengths:
        llr = np.zeros((len(received), scheme.code.length))
        llr[:, order[:length]] = received[:, :length]
        rows.append(llr)
        received = received[~decide(scheme, llr)[1]["accepted"]]
    return np.concatenate(rows)


def disagreements(scheme, llr):
    """How many attempts the bounded and the exhaustive decoder decide or bound differently."""
    bits, bounded = decide(scheme, llr)
    exact_bits, exact = decide(scheme, llr, _native.Algorithm.tb_rova)
    differ = (bounded["accepted"] != exact["accepted"]) | (bits != exact_bits).any(axis=1)
    differ |= (bounded["lower"] > exact["upper"]) | (bounded["upper"] < exact["lower"])
    return int(differ.sum())
