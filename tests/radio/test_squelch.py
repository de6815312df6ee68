# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst after a long silence, when the receiver has stopped searching, against a fresh one."""

import numpy as np
import pytest
from gnuradio.harq import _native_blocks as native

from benchmarks._radio_path import noise
from tests.radio import frames

SILENCE = 160_000  # samples: more than the squelch needs to close


@pytest.fixture
def random():
    return np.random.default_rng(1)


def burst(random, mcs, symbols=0):
    sent = frames.qam_frame(random, 1, max(symbols, 1), mcs)
    clean = native.Modulator().modulate(sent.header, sent.bits)
    return clean * np.exp(1j * random.uniform(-0.6, 0.6) * np.arange(len(clean)))


def count(samples, piece=1 << 30):
    demodulator, samples = native.Demodulator(), samples.astype(np.complex64)
    return sum(
        len(demodulator.push(samples[at : at + piece])) for at in range(0, len(samples), piece)
    )


BACKGROUNDS = {
    "steady": lambda floor: floor,
    "DC": lambda floor: floor + 20,
    "a tone": lambda floor: floor + 3 * np.exp(0.4j * np.arange(len(floor))),
    "a floor that falls": lambda floor: floor * np.where(np.arange(len(floor)) < 150_000, 1.1, 1),
}


@pytest.mark.parametrize(
    ("mcs", "snr_db", "background"),
    [*((frames.MOST_ROBUST, -4, name) for name in BACKGROUNDS), (frames.PLAIN, 4, "steady")],
)
def test_the_weakest_bursts_are_still_found(mcs, snr_db, background, random):
    floor = noise(random, 2 * SILENCE, 10 ** (-snr_db / 20))
    fresh = late = 0
    for _ in range(30):
        signal, start = burst(random, mcs), random.integers(SILENCE - 10_000)
        samples = BACKGROUNDS[background](floor[start : start + SILENCE + len(signal)]) + 0j
        samples[SILENCE:] += signal
        fresh += count(samples[SILENCE - 500 :])
        late += count(samples)
    # The two place their windows differently, so a marginal burst or two may go either way.
    assert fresh >= 25
    assert late >= fresh - 2


def test_a_burst_is_found_though_it_adds_no_energy(random):
    """As behind a fast gain control."""
    floor, found = noise(random, 2 * SILENCE, 1), 0
    for _ in range(20):
        signal, start = burst(random, frames.ROBUST), random.integers(SILENCE - 10_000)
        samples = floor[start : start + SILENCE + len(signal)] + 0j
        samples[SILENCE:] = 0.82 * (samples[SILENCE:] + signal)
        found += count(samples)
    assert found >= 18  # at 0 dB, a header in a hundred is lost anyway


def test_a_steady_stream_of_bursts_is_not_taken_for_noise(random):
    stream = np.concatenate([burst(random, frames.MOST_ROBUST, 32_000) for _ in range(7)])[3000:]
    assert count(stream + noise(random, len(stream), 10 ** (2 / 20))) == 6


@pytest.mark.parametrize("piece", [61, 4096, 1 << 30])
def test_a_burst_comes_with_its_last_sample_however_the_stream_is_split(piece, random):
    parts = [np.zeros(SILENCE), burst(random, frames.PLAIN)] * 2
    stream = np.concatenate(parts)
    assert count(stream + noise(random, len(stream), 0.3), piece) == 2
