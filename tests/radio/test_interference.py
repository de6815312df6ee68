# SPDX-License-Identifier: GPL-3.0-or-later
"""Noise that is uneven in frequency or in time, and lost samples, against ideal receivers."""

import numpy as np
import pytest
from scipy import signal

from benchmarks import interference
from benchmarks._radio_path import RadioPath, echoes, noise
from tests.radio import frames
from tests.radio.llrs import assert_not_overconfident, information
from tests.radio.test_constellations import ideal_information

SNR_DB = 22


@pytest.fixture
def random():
    return np.random.default_rng(1)


def toward_truth(random, disturb, bits=4, distort=np.asarray, least=0.7):
    path = RadioPath(SNR_DB, random, disturb, lambda burst: np.pad(distort(burst), 400))
    # Of many lengths, or periodic trouble could meet every one at the same place.
    lengths = random.integers(8000, 14_000, 16)
    sent = [frames.qam_frame(random, bits, int(length), frames.ROBUST) for length in lengths]
    ratios = np.concatenate([heard.llrs * (2.0 * f.bits - 1) for f in sent for heard in path(f)])
    assert path.arrived >= least * len(sent)
    # Where the trouble begins is known only to a segment, so a few sure ratios are wrong there.
    assert_not_overconfident(ratios[abs(ratios) <= 7])
    assert np.mean(ratios < -7) < 3e-4
    return ratios


@pytest.mark.parametrize(
    "centre, width, db",
    [(0.1, 0.04, 0), (-0.2, 0.03, 15), (0.02, 0.08, 10), (0.3, 0.04, 10), (-0.44, 0.03, 35)],
)
def test_a_band_of_noise_costs_what_an_ideal_linear_equaliser_loses(centre, width, db, random):
    taps = signal.firwin(801, width, window=("kaiser", 10))
    taps = taps * np.exp(2j * np.pi * centre * np.arange(801)) / np.linalg.norm(taps)
    taps *= np.sqrt(0.5 * 10 ** (db / 10))

    def disturb(burst):
        return burst + signal.oaconvolve(noise(random, len(burst) + 800, 0.5**0.5), taps, "valid")

    edge = np.clip((abs(np.fft.fftfreq(4096, 0.5)) - 0.325) / 0.35, 0, 1)
    # The receiver sees the spectrum through a Hann window of 128 samples.
    spread = abs(np.fft.fft(signal.get_window("hann", 128), 4096)) ** 2
    seen = np.fft.ifft(np.fft.fft(abs(np.fft.fft(taps, 4096)) ** 2) * np.fft.fft(spread)).real
    density = seen / spread.sum() + 2 * 10 ** (-SNR_DB / 10)
    ratio = (np.cos(np.pi / 2 * edge) ** 2 / density).reshape(2, -1).sum(0)
    ideal_db = 10 * np.log10(2 * (1 / np.mean(1 / (1 + ratio)) - 1))
    found = information(toward_truth(random, disturb))
    assert found > ideal_information(4, ideal_db - 2.5, random)


@pytest.mark.parametrize("levels_db", [(-18, -3), (-18, -18, -10, 25)])
def test_noise_that_comes_and_goes_costs_little_more_than_knowing_it(levels_db, random):
    powers = 10 ** (np.array(levels_db) / 10)
    found = information(
        toward_truth(random, interference.varying_noise(powers)(random), 6, least=0.15)
    )
    snrs_db = -10 * np.log10(powers / 2 + 10 ** (-SNR_DB / 10))
    assert found > 0.9 * np.mean([ideal_information(6, snr_db, random) for snr_db in snrs_db])


@pytest.mark.parametrize("count, period", [(1, 7000), (2, 9000), (363, 11_000)])
@pytest.mark.parametrize("distort", [np.asarray, echoes(1, 0, 0, 0.5j)], ids=["flat", "echo"])
def test_timing_is_found_again_after_lost_samples(count, period, distort, random):
    clean = information(toward_truth(random, np.asarray, 6, distort))
    found = information(
        toward_truth(random, interference.losses(count, period)(random), 6, distort, 0.4)
    )
    # A few segments are blanked at each loss, and one within a preamble spoils its burst.
    assert found > (1 - (count + 1000) / period) * clean


def test_a_link_lives_under_an_interferer_that_is_ten_times_as_strong():
    assert interference.goodput(interference.fsk(10), 1000) > 1


def test_bpsk_that_slips_under_a_pulse_of_noise_is_discarded(random):
    def disturb(burst):
        slipped = np.delete(burst, [len(burst) - 900, len(burst) - 899])
        return np.append(slipped[:-600], noise(random, 700, 1.6) + burst[-700:])

    path = RadioPath(15, random, disturb)
    for _ in range(30):
        assert path(frames.data_frame(random)) == []
