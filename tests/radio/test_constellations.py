# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem in air format 2: every constellation and mcs, on clean and rough channels."""

import numpy as np
import pytest
from gnuradio.harq import _native_blocks as native
from scipy.special import logsumexp

from benchmarks._radio_path import (
    RadioPath,
    compression,
    echoes,
    fading,
    imbalance,
    noise,
    phase_noise,
)
from tests.radio import frames
from tests.radio.llrs import assert_not_overconfident, information, sign_errors


@pytest.fixture
def random():
    return np.random.default_rng(1)


def toward_truth(path, m, count, mcs=frames.MOST_ROBUST, symbols=12_000):
    sent = [frames.qam_frame(path.random, m, symbols, mcs) for _ in range(count)]
    return np.concatenate([heard.llrs * (2.0 * f.bits - 1) for f in sent for heard in path(f)])


def ideal_information(m, snr_db, random):
    """What one bit of a Gray label carries when the channel is known."""
    size = 2 ** ((m + 1) // 2)
    levels = np.arange(1 - size, size, 2.0)
    levels /= np.sqrt(np.mean(levels**2) * min(m, 2))
    labels = np.arange(size) ^ np.arange(size) // 2
    sent, snr = random.integers(0, size, 100_000), 10 ** (snr_db / 10)
    heard = levels[sent] + random.standard_normal(len(sent)) / np.sqrt(snr)
    logs = -snr / 2 * (heard[:, None] - levels) ** 2
    alike = [(labels ^ labels[sent, None]) >> bit & 1 == 0 for bit in range((m + 1) // 2)]
    return 1 + np.mean([logsumexp(logs, 1, same) - logsumexp(logs, 1) for same in alike]) / np.log(
        2
    )


WORKING_POINTS = [(1, -3), (2, 3), (4, 11), (6, 18), (8, 26)]


@pytest.mark.parametrize("m, snr_db", WORKING_POINTS)
def test_ratios_are_calibrated_and_nearly_ideal(m, snr_db, random):
    ratios = toward_truth(RadioPath(snr_db, random), m, 20)
    for wrong, predicted in sign_errors(ratios):
        assert wrong == pytest.approx(predicted, abs=0.12 * predicted + 4 * np.sqrt(predicted) + 1)
    assert information(ratios) == pytest.approx(ideal_information(m, snr_db, random), abs=0.012)


@pytest.mark.parametrize("doppler", [1e-4, 1e-3])
@pytest.mark.parametrize("m, snr_db", WORKING_POINTS)
def test_ratios_are_honest_in_fading(m, snr_db, doppler, random):
    path = RadioPath(snr_db + 8, random, distort=fading(doppler, random))
    ratios = toward_truth(path, m, 12)
    assert path.arrived >= 6
    assert_not_overconfident(ratios)
    assert information(ratios) > 0.4


def test_ratios_of_format_1_are_honest_in_fading(random):
    path = RadioPath(15, random, distort=fading(1e-4, random))
    sent = [frames.data_frame(random, 16_000) for _ in range(30)]
    assert_not_overconfident(
        np.concatenate([heard.llrs * (2.0 * f.bits - 1) for f in sent for heard in path(f)])
    )
    assert path.arrived >= 27


@pytest.mark.parametrize(
    "taps",
    [
        (1, 0, 0, 0, 0, 0, 0.9),
        (1, 0, 1, 0, 0, 0, -1),
        (1, 1j),
        (*[1, 0] * 8, 1),
        (0.3, *[0] * 15, 1),
        (1, *[0] * 15, 0.8j),
        (1, -1, 0.5j, 1, 0, -0.7, 1j, 0.4, 0.9, -1j, 0, 0.6, 1, -0.5, 0.3j, -1, 0.8),
    ],
)
def test_echoes_cost_what_an_ideal_linear_equaliser_loses(taps, random):
    frequencies = np.linspace(-1, 1, 2000, endpoint=False)
    edge = np.clip((abs(frequencies) - 0.325) / 0.35, 0, 1)
    response = np.exp(-1j * np.pi * np.outer(frequencies, range(len(taps)))) @ taps
    power = abs(response * np.cos(np.pi / 2 * edge)) ** 2 / np.linalg.norm(taps) ** 2
    ideal = 1 / np.mean(1 / (1 + 50 * power.reshape(2, -1).sum(0))) - 1
    path = RadioPath(20, random, distort=echoes(*taps))
    ratios = toward_truth(path, 4, 5, frames.ROBUST)
    assert path.arrived == 5
    assert_not_overconfident(ratios)
    assert information(ratios) > ideal_information(4, 10 * np.log10(2 * ideal) - 0.5, random)


@pytest.mark.parametrize("name", ["imbalance", "phase noise", "compression"])
def test_distortion_counts_as_noise(name, random):
    distort = {
        "imbalance": imbalance(1, 5),
        "phase noise": phase_noise(20, random),
        "compression": compression(6),
    }[name]
    ratios = toward_truth(RadioPath(35, random, distort=distort, frequency_offset=0), 8, 5)
    claimed = 1 - np.mean(
        np.logaddexp(0, -abs(ratios)) + abs(ratios) / (1 + np.exp(abs(ratios)))
    ) / np.log(2)
    # Compression falls mostly on the outer points, and is taken to fall on all alike.
    excess = 0.02 if name == "compression" else 0.005
    assert 0.75 < claimed < information(ratios) + excess
    assert information(ratios) < 0.995


@pytest.mark.parametrize(
    "mcs, snr_db", list(zip(frames.HEADER_MCS, (15, 7, 4, 0, -4), strict=True))
)
@pytest.mark.parametrize("swapped", [False, True])
def test_each_header_mcs_works_from_its_snr_at_any_offset(mcs, snr_db, swapped, random):
    path = RadioPath(snr_db, random, np.conj if swapped else np.asarray)
    for path.frequency_offset in np.linspace(-0.2, 0.2, 50):
        packed = frames.header2(frames.FEEDBACK, 70, mcs, check=random.integers(2**32))
        frame = frames.frame(packed, random.integers(0, 2, 70))
        for heard in path(frame):
            assert (heard.header, heard.bits.tolist()) == (frame.header, frame.bits.tolist())
            assert abs(heard.frequency_offset) == pytest.approx(
                abs(path.frequency_offset), abs=2e-3
            )
    assert path.arrived >= 45


@pytest.mark.parametrize("mcs", frames.HEADER_MCS)
@pytest.mark.parametrize("swapped", [False, True])
def test_short_bursts_cross_back_to_back_under_strong_dc(mcs, swapped, random):
    sent = [frames.qam_frame(random, 6, symbols, mcs) for symbols in (1, 30, 31, 200, 3000)]
    sent.append(frames.frame(frames.header2(frames.IDLE, mcs=mcs)))
    clean = np.concatenate([native.Modulator().modulate(f.header, f.bits) for f in sent])
    samples = clean + noise(random, len(clean), 10 ** (-33 / 20)) + np.sqrt(0.5e3)
    demodulator = native.Demodulator()
    chunks = np.array_split(np.conj(samples) if swapped else samples, 40)
    heard = [frame for chunk in chunks for frame in demodulator.push(chunk)]
    assert [f.header for f in heard] == [f.header for f in sent]
    assert [(f.llrs > 0).tolist() for f in heard] == [(f.bits > 0).tolist() for f in sent]
    assert np.median([f.snr_db for f in heard]) == pytest.approx(33, abs=1)


@pytest.mark.parametrize("m", [1, 2, 4, 6, 8])
def test_the_mean_power_is_the_same_whatever_the_data(m):
    header = frames.header2(frames.DATA, 30_000 * m, frames.BRIEFEST, m)
    burst = native.Modulator().modulate(header, np.zeros(30_000 * m))
    assert np.mean(abs(burst[1000:-1000]) ** 2) == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize("missing", [2, 40, 5000])
def test_a_burst_with_samples_missing_is_mended_or_discarded(missing, random):
    hurt, following = (frames.qam_frame(random, 6, mcs=frames.BRIEFEST) for _ in range(2))
    first, second = (native.Modulator().modulate(f.header, f.bits) for f in (hurt, following))
    samples = np.concatenate([first[:7000], first[7000 + missing :], second])
    heard = native.Demodulator().push(samples + noise(random, len(samples), 0.1))
    assert [f.header for f in heard] == [hurt.header] * (missing < 5000) + [following.header]
    for mended in heard[:-1]:
        assert_not_overconfident(ratios := mended.llrs * (2.0 * hurt.bits - 1))
        assert information(ratios) > 0.8


@pytest.mark.parametrize(
    "packed",
    [
        frames.header2(frames.DATA, 10, mcs=5),
        frames.header2(frames.DATA, 10, reply_mcs=7),
        frames.header2(frames.DATA, 10, bits_per_symbol=3),
        frames.header2(frames.DATA, 10, bits_per_symbol=0),
        frames.header2(frames.FEEDBACK, 257),
        frames.header2(frames.IDLE)[:-1],
        frames.header(frames.QUERY),
        b"",
    ],
)
def test_impossible_headers_are_refused(packed):
    with pytest.raises(ValueError, match="header"):
        frames.frame(packed)
