# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem over a radio path that shares no code with it."""

import numpy as np
import pytest
from gnuradio import harq
from gnuradio.harq import _native_blocks as native

from benchmarks._radio_path import PAPER_SCHEME, RadioPath, echoes, noise, run_link
from tests.radio import frames
from tests.radio.llrs import assert_not_overconfident, information


@pytest.fixture
def random():
    return np.random.default_rng(1)


def toward_truth(path, count):
    """The ratios of the bursts that arrive, with the sign that makes positive right."""
    sent = [frames.data_frame(path.random) for _ in range(count)]
    return np.concatenate([heard.llrs * (2.0 * f.bits - 1) for f in sent for heard in path(f)])


@pytest.mark.parametrize("snr_db", [0, 2, 8])
def test_ratios_are_calibrated_and_nearly_ideal(snr_db, random):
    path = RadioPath(snr_db, random)
    ratios = toward_truth(path, 100)
    assert path.arrived >= 99
    assert_not_overconfident(ratios)
    snr = 10 ** (snr_db / 10)
    ideal = information(2 * snr + 2 * np.sqrt(snr) * random.standard_normal(10**6))
    assert information(ratios) == pytest.approx(ideal, rel=0.02)


DISTURBANCES = {
    "noise": lambda part, random: part + noise(random, len(part), 5),
    "tone": lambda part, random: part + 2 * np.exp(0.3j * np.arange(len(part))),
    "dropout": lambda part, random: noise(random, len(part), 10 ** (-8 / 20)),
    "spikes": lambda part, random: part + 30 * (random.random(len(part)) < 0.01),
    "louder": lambda part, random: 4 * part,
    "nan": lambda part, random: np.where(random.random(len(part)) < 0.002, np.nan, part),
    "huge": lambda part, random: np.where(random.random(len(part)) < 0.002, 1e36, part),
}


@pytest.mark.parametrize("name", DISTURBANCES)
def test_a_disturbance_lowers_the_confidence(name, random):
    def disturb(burst):
        start = random.integers(3000, 12000)
        burst[start : start + 1200] = DISTURBANCES[name](burst[start : start + 1200], random)
        return burst

    path = RadioPath(8, random, disturb)
    ratios = toward_truth(path, 20)
    assert path.arrived >= 18
    # Taken at face value, a tenth of the ratios would be both wrong and large.
    assert information(ratios) > 0.8
    assert np.mean(ratios < -7) < 2e-4


def test_an_echo_beyond_the_equaliser_is_counted_as_noise(random):
    path = RadioPath(25, random, distort=echoes(1, *[0] * 59, 0.6, *[0] * 19, 0.6))
    ratios = toward_truth(path, 10)
    assert np.mean(ratios < 0) > 0.02
    assert np.mean(ratios < -7) < 2e-4


@pytest.mark.parametrize("gain", [1e-15, 1e-6, 1, 1e6, 1e15])
@pytest.mark.parametrize("offset", [-0.024, 0, 0.024])
def test_any_gain_and_offset_is_measured(gain, offset, random):
    frame = frames.data_frame(random)
    burst = native.Modulator().modulate(frame.header, frame.bits)
    turned = burst * np.exp(1j * np.pi * offset * np.arange(len(burst)))
    direct_current = 0.3
    samples = gain * (turned + noise(random, len(burst), 10 ** (-5 / 20)) + direct_current)
    (heard,) = native.Demodulator().push(samples)
    assert heard.header == frame.header
    assert heard.snr_db == pytest.approx(5, abs=0.5)
    assert heard.frequency_offset == pytest.approx(offset, abs=1e-4)


@pytest.mark.parametrize("length", [0, 1, 65535])
def test_a_burst_needs_nothing_after_it(length, random):
    frame = frames.data_frame(random, length) if length else frames.frame(frames.header(0))
    path = RadioPath(30, random)
    for _ in range(4):
        (heard,) = path(frame)
        assert (heard.llrs > 0).tolist() == frame.bits.astype(bool).tolist()


def test_results_do_not_depend_on_chunking(random):
    path = RadioPath(2, random)
    samples = np.concatenate([path.samples(frames.data_frame(random, 900)) for _ in range(8)])
    whole, demodulator = native.Demodulator().push(samples), native.Demodulator()
    chunks = np.split(samples, np.sort(random.integers(0, len(samples), 2000)))
    pieces = [heard for chunk in chunks for heard in demodulator.push(chunk)]
    assert len(whole) == 8
    assert [f.llrs.tolist() for f in pieces] == [f.llrs.tolist() for f in whole]


@pytest.mark.parametrize("missing", [2, 3, 40, 364, 5000])
@pytest.mark.parametrize("snr_db", [2, 20])
def test_a_burst_with_samples_missing_is_discarded_and_the_next_is_found(missing, snr_db, random):
    modulator, demodulator = native.Modulator(), native.Demodulator()
    for _ in range(6):
        hurt, following = frames.data_frame(random), frames.data_frame(random)
        first, second = (modulator.modulate(f.header, f.bits) for f in (hurt, following))
        start = random.integers(2500, len(first) - 400)
        samples = np.concatenate([first[:start], first[start + missing :], second])
        heard = demodulator.push(samples + noise(random, len(samples), 10 ** (-snr_db / 20)))
        assert [f.header for f in heard] == [following.header]


def test_feedback_outlasts_the_payload_and_is_never_wrong(random):
    arrivals = {}
    for snr_db in (-1, -4):
        path = RadioPath(snr_db, random)
        for _ in range(100):
            frame = frames.feedback_frame(random)
            for heard in path(frame):
                assert (heard.header, heard.bits.tolist()) == (frame.header, frame.bits.tolist())
        arrivals[snr_db] = path.arrived
    assert arrivals[-1] >= 98
    assert 0 < arrivals[-4] < 90  # so the check above has met corrupted bursts


def test_noise_silence_and_tones_give_nothing(random):
    demodulator, steps = native.Demodulator(), np.arange(200_000)
    tones = [np.exp(1j * rate * steps) for rate in (0, 0.01, -0.9, np.pi)]
    for samples in [noise(random, 2_000_000, 1), np.zeros(100_000), *tones, steps * np.nan]:
        assert demodulator.push(samples) == []
    assert (demodulator.bursts, demodulator.other_version) == (0, 0)


def test_no_tone_keeps_the_header_decoder_busy():
    for rate in np.linspace(0, np.pi, 400):
        demodulator = native.Demodulator()
        demodulator.push(np.exp(1j * rate * np.arange(6000)))
        assert demodulator.preambles == 0, rate


def test_another_version_is_counted_and_ignored():
    demodulator = native.Demodulator()
    burst = native.Modulator().modulate(frames.header(frames.OPEN, version=2), [])
    assert demodulator.push(burst) == []
    assert demodulator.other_version == 1


def test_the_whole_link_is_near_the_ideal_channel(random):
    messages, forward = 15_000, RadioPath(2, random)
    outcome = run_link(PAPER_SCHEME, messages, forward, RadioPath(2, random), seed=0)
    ideal = harq.simulate(PAPER_SCHEME, harq.channels.AWGN(2), messages, jobs=1).latency
    coded, overhead = (outcome.statistics[f"{part}_symbols"] for part in ("coded", "overhead"))
    assert outcome.delivered == messages
    assert outcome.wrong <= 1e-3 * messages
    assert coded / messages == pytest.approx(ideal, rel=0.03)
    assert overhead / (coded + overhead) < 0.25


@pytest.mark.parametrize("name", ["noise", "tone"])
def test_interference_costs_a_weak_signal_only_the_symbols_that_it_covers(name, random):
    def disturb(burst):
        burst[6000:7200] = DISTURBANCES[name](burst[6000:7200], random)
        return burst

    clean, hit = (
        toward_truth(RadioPath(2, random, change), 20) for change in (np.asarray, disturb)
    )
    assert information(hit) > 0.85 * information(clean)
