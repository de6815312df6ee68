# SPDX-License-Identifier: GPL-3.0-or-later
"""Paths that fade apart, drifting carriers and clocks, tones and overloads."""

from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import blocks, gr, harq
from gnuradio.harq import radio
from gnuradio.harq.radio._files.container import TransferError
from gnuradio.harq.radio._station import transfer

from benchmarks import radio_goodput
from benchmarks._radio_path import RadioPath, chirp, echoes, fading_paths, noise, run_link
from tests.radio import frames
from tests.radio.llrs import assert_not_overconfident, information, sign_errors

SCHEME = radio.default_scheme()


@pytest.fixture
def random():
    return np.random.default_rng(1)


def toward_truth(path, count=6, least=1.0):
    sent = [frames.qam_frame(path.random, 4, 20_000, frames.PLAIN) for _ in range(count)]
    ratios = np.concatenate([heard.llrs * (2.0 * f.bits - 1) for f in sent for heard in path(f)])
    assert path.arrived >= least * count
    return ratios


@pytest.fixture(scope="module")
def clean():
    return information(toward_truth(RadioPath(13, np.random.default_rng(0))))


def with_tones(*tones):
    """Each is a power over the signal's in dB, and a frequency in cycles a sample."""

    def disturb(burst):
        samples = np.append(noise(np.random.default_rng(0), 2000, 0.2), burst)
        for level, frequency in tones:
            turns = frequency * np.arange(len(samples))
            samples = samples + 10 ** (level / 20) / 2**0.5 * np.exp(2j * np.pi * turns)
        return samples

    return disturb


def overloaded(burst):
    return np.where((np.arange(len(burst)) + 3000) % 17_000 < 205, 140, burst)


UNDONE = {
    "carrier up": {"distort": chirp(1.6e-6)},
    "carrier down, I and Q swapped": {"distort": chirp(-4e-6), "disturb": np.conj},
    "clock": {"clock_offset": 500e-6},
    "clock and carrier": {"clock_offset": 900e-6, "distort": chirp(5e-7)},
    "tone": {"disturb": with_tones((0, 0.087))},
    "strong tone between two bins": {"disturb": with_tones((30, -0.2017))},
    "tone beside DC": {"disturb": with_tones((20, 0.004))},
    "three tones": {"disturb": with_tones((20, 0.1), (10, -0.13), (0, 0.4))},
    "overloads": {"disturb": overloaded},
}


@pytest.mark.parametrize("name", UNDONE)
def test_what_can_be_undone_costs_under_5_percent(name, clean, random):
    ratios = toward_truth(RadioPath(13, random, **UNDONE[name]))
    assert_not_overconfident(ratios)
    assert information(ratios) > 0.95 * clean


def spikes(burst):
    return np.where(np.arange(len(burst)) % 1501 > 1498, 140, burst)


@pytest.mark.parametrize(
    "bits, snr_db, conditions",
    [
        (4, 18, {"disturb": overloaded}),
        (6, 25, {"disturb": overloaded}),
        (6, 25, {"disturb": spikes, "clock_offset": 500e-6}),
        (8, 30, {"disturb": overloaded, "distort": echoes(1, 0, 0, 0, 0, 0, 0.7)}),
        (8, 30, {"clock_offset": 500e-6}),
        (8, 30, {"clock_offset": 1000e-6}),
    ],
)
def test_dense_constellations_are_not_too_sure(bits, snr_db, conditions, random):
    path = RadioPath(snr_db, random, **conditions)
    sent = [frames.qam_frame(random, bits, 15_000) for _ in range(6)]
    ratios = np.concatenate([heard.llrs * (2.0 * f.bits - 1) for f in sent for heard in path(f)])
    assert_not_overconfident(ratios)
    assert information(ratios) > 0.8


def ideal_two_paths(snr, random):
    """Bits a symbol after a linear MMSE equaliser that knows two equal Rayleigh paths."""
    powers = random.exponential(snr / 2, (2, 100_000))
    return np.mean(np.log2((1 + powers.sum(0)) ** 2 - 4 * powers.prod(0))) / 2


@pytest.mark.parametrize("doppler, share", [(3e-5, 0.7), (1e-4, 0.7), (3e-4, 0.55)])
@pytest.mark.parametrize("delay, swapped", [(4, False), (3.4, False), (7.7, True)])
def test_paths_that_fade_apart_are_followed(doppler, share, delay, swapped, random):
    """Up to a fifth of the headers fall in a fade."""
    paths = fading_paths(doppler, random, (0, delay))
    ratios = toward_truth(RadioPath(20, random, np.conj if swapped else np.asarray, paths), 25, 0.5)
    assert 4 * information(ratios) > share * ideal_two_paths(50, random)
    # Errors come in runs, a fade at a time, so their count spreads more than independent ones'.
    assert all(
        wrong < 1.1 * claimed + 12 * claimed**0.5 + 3 for wrong, claimed in sign_errors(ratios)
    )


def slipping(after):
    """More are lost than the timing is sought for."""
    return lambda burst: np.concatenate([burst[:after], np.roll(burst[after:], -1500)])


@pytest.mark.parametrize(
    "conditions, least",
    [
        ({"distort": slipping(6000)}, 0.8),
        ({"clock_offset": 1500e-6}, 0.3),
        ({"distort": chirp(1.5e-5)}, 0.15),
    ],
    ids=["samples lost in every long burst", "a clock beyond the search", "a steep drift"],
)
def test_where_only_short_bursts_get_through_the_link_slows_down(conditions, least, random):
    outcome = run_link(SCHEME, 1000, RadioPath(13, random, **conditions), RadioPath(13, random), 0)
    assert (outcome.delivered, outcome.wrong) == (1000, 0)
    assert outcome.statistics["goodput"] > least


@pytest.mark.parametrize(
    "snr_db, conditions, messages",
    [
        (20, {"distort": chirp(5e-5)}, 0),  # no body is short enough
        (20, {"clock_offset": 2e-3}, 5),
        (2, {"clock_offset": 1e-3}, 10),
        (2, {"distort": chirp(1e-5)}, 10),
    ],
)
def test_a_link_opens_and_closes_on_brief_headers_alone(snr_db, conditions, messages, random):
    paths = RadioPath(snr_db, random, **conditions), RadioPath(snr_db, random)
    outcome = run_link(SCHEME, messages, *paths, 0)
    assert (outcome.delivered, outcome.wrong) == (messages, 0)
    assert outcome.statistics["state"] == "complete"


def cutting_bodies(path, count):
    """The first so many data bursts arrive with their header alone."""
    left = [count]

    def forward(frame):
        heard = path(frame)
        if frames.kind_of(frame) == frames.DATA and left[0] > 0:
            left[0] -= 1
            for each in heard:
                each.llrs = np.empty(0, np.float32)
        return heard

    return forward


def test_an_erased_burst_uses_up_no_attempts(random):
    code = harq.Code(64, "575,623,727")
    scheme = harq.Scheme(code, increments=(96, 32, 32, 32), epsilon=1e-9, after_last="give-up")
    forward = cutting_bodies(RadioPath(13, random), 40)
    outcome = run_link(scheme, 300, forward, RadioPath(13, random), 0, constellation="qpsk")
    assert (outcome.delivered, outcome.wrong, outcome.statistics["state"]) == (300, 0, "complete")


def test_a_link_that_can_follow_no_burst_times_out_and_says_so(random):
    forward = cutting_bodies(RadioPath(20, random), 10**6)
    statistics = run_link(SCHEME, 1, forward, RadioPath(20, random), 0).statistics
    station = SimpleNamespace(explain_stall=lambda: None)
    with pytest.raises(TransferError, match=r"timed out.*cannot follow the bursts"):
        transfer._require_alive(station, statistics, "receiver", 30)


def test_an_accident_shortens_only_a_few_bursts(random):
    forward = cutting_bodies(RadioPath(20, random), 10)
    outcome = run_link(SCHEME, 2000, forward, RadioPath(20, random), 0)
    assert outcome.delivered == 2000
    assert outcome.statistics["bursts"] < 70


def test_bursts_grow_again_once_they_get_through(random):
    path, lengths = RadioPath(20, random, distort=slipping(12_000)), []

    def forward(frame):
        lengths.append(len(frame.bits))
        path.distort = path.distort if len(lengths) < 70 else np.asarray
        return path(frame)

    assert run_link(SCHEME, 16_000, forward, RadioPath(20, random), 0).delivered == 16_000
    # 36,000 bits fit before the slip, and the sender may try twice what has got through.
    assert np.median(lengths[50:75]) < 36_000
    assert max(lengths[50:75]) < 75_000 < 100_000 < max(lengths[75:])


@pytest.mark.parametrize(
    "name, least",
    [
        ("two paths at 1e-4", 1.6),
        ("a drift of 1.6e-6", 2),
        ("a clock 500 ppm off", 1),
        ("a tone 20 dB stronger", 3),
        ("1.2 % overloaded", 1.8),
    ],
)
def test_the_nodes_keep_their_goodput(name, least):
    forward = [radio.simulated_channel(**radio_goodput.MOVING[name])]
    counts = radio_goodput.transfer(SCHEME, 1e6, forward, 15, retry_interval=2)
    assert counts["wrong"] == 0
    assert counts["goodput"] > least


def through(samples, **options):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    channel = radio.simulated_channel(300, **options)
    graph.connect(blocks.vector_source_c(samples), channel, sink)
    graph.run()
    return np.array(sink.data())[100:]


def test_the_simulated_channel_does_what_its_options_say():
    carrier = np.full(200_000, 0.7 / 2**0.5)
    size = np.mean(abs(plain := through(carrier)))
    tone = through(carrier, tone_db=6) - plain
    assert np.mean(abs(tone)) / size == pytest.approx(2, rel=0.02)
    assert np.mean(abs(through(carrier, overload=0.1)) > 100 * size) == pytest.approx(0.1, abs=2e-3)

    phases = np.unwrap(np.angle(through(carrier, carrier_drift=2e-6)))
    frequencies = np.diff(phases[::200]) / (2 * np.pi * 100)
    assert (max(frequencies), max(np.diff(frequencies)) / 100) == pytest.approx((0.04, 2e-6), 0.01)

    pulses = np.arange(400_000) % 40 == 0
    options = {"echoes": [1, *[0] * 19, 1], "doppler": 1e-3}
    for fade_apart, likeness in ((False, 1), (True, 0)):
        powers = abs(through(pulses, fade_apart=fade_apart, **options)) ** 2
        first, second = powers[: len(powers) // 40 * 40].reshape(-1, 2, 20).sum(2).T
        assert np.corrcoef(first, second)[0, 1] == pytest.approx(likeness, abs=0.2)
