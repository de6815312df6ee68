# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples per second through the receiver node, from samples to bytes and feedback bursts."""

import functools
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, harq
from gnuradio.harq import radio

from . import _measure

# None is noise alone.
SNRS = (-4, 2, 8, 13, 20, 30, None)
_SYMBOLS = 1_500_000


def name_of(snr_db: float | None) -> str:
    return "noise alone" if snr_db is None else f"{snr_db} dB"


def record(snr_db: float | None, path: Path, name: str = "radio") -> int:
    """What the receiver hears of a transfer. Returns how many messages that holds."""
    random, scheme = np.random.default_rng(0), harq.Scheme.load(name)
    if snr_db is None:
        random.standard_normal(2 * 10**7, np.float32).tofile(path)
        return 0
    messages = int(0.7 * np.log2(1 + 10 ** (snr_db / 10) / 2) * _SYMBOLS / scheme.k)
    data = blocks.vector_source_b(list(random.bytes(messages * scheme.k // 8)))
    sender, receiver = radio.transmitter_node(scheme, session=0), radio.receiver_node(scheme, False)
    forward, back = (radio.simulated_channel(snr_db, 0.01, 20, seed=seed) for seed in (1, 2))
    graph, sink = gr.top_block(), blocks.file_sink(gr.sizeof_gr_complex, str(path))
    graph.connect(data, (sender, 1))
    graph.connect(sender, forward, receiver, back, sender)
    graph.connect(forward, sink)
    graph.run()
    sink.close()
    return messages


def replay(path: Path, messages: int, clock: Callable[[], float], **options: int) -> float:
    """Seconds a sample."""
    graph, node = gr.top_block(), radio.receiver_node(radio.default_scheme(), **options)
    size = gr.sizeof_gr_complex
    graph.connect(blocks.file_source(size, str(path)), node, blocks.null_sink(size))
    graph.connect((node, 1), blocks.null_sink(gr.sizeof_char))
    start = clock()
    graph.run()
    seconds = clock() - start
    if node.statistics()["messages"] != messages:
        raise RuntimeError(f"{messages} messages were sent, but: {node.statistics()}")
    return float(seconds * size / path.stat().st_size)


def run() -> None:
    _measure.header(
        "η", "One core", "Two cores", "Two cores, `threads=2`", "`radio-ldpc`, one core"
    )
    with tempfile.TemporaryDirectory() as folder:
        path, other_path = Path(folder, "samples"), Path(folder, "ldpc")
        for snr_db in SNRS:
            timed = functools.partial(replay, path, record(snr_db, path), time.perf_counter)
            messages = record(snr_db, other_path, "radio-ldpc")
            ldpc = functools.partial(replay, other_path, messages, time.perf_counter)
            works = (
                _measure.one_core()(timed),
                timed,
                functools.partial(timed, threads=2),
                _measure.one_core()(ldpc),
            )
            one, *others = _measure.best_seconds(*works, clock=lambda work: work())
            ratios = (f"{one / other:.2f}×" for other in others)
            _measure.row(name_of(snr_db), f"{1e-6 / one:.1f} MS/s", *ratios)
