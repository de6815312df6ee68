# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts between a radio and the modem, and between the link and the network."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.harq import _native_blocks as native
from gnuradio.harq.radio._devices import resampling
from gnuradio.harq.radio._station import network_feedback
from scipy import stats

from tests.radio import frames

RATES = [0.9, 1.00002, 0.9975, 1.041666, 2.4, 8]


def through(block, samples, tags=()):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples, tags=tags), block, sink)
    graph.run()
    return np.array(sink.data()), sink.tags()


def length_tags(lengths, first=0):
    starts = np.cumsum([first, *lengths[:-1]])
    return [
        gr.python_to_tag((int(start), pmt.intern("packet_len"), pmt.from_long(length), pmt.PMT_F))
        for start, length in zip(starts, lengths, strict=True)
    ]


def tone(frequency, count):
    return np.exp(2j * np.pi * frequency * np.arange(count)).astype(np.complex64)


def assert_is_tone(samples, frequency):
    """To 50 dB, but for its ends. The rates may differ by 10 ppm."""
    middle = samples[len(samples) // 4 : -len(samples) // 4].astype(complex)
    found = np.polyfit(np.arange(len(middle)), np.unwrap(np.angle(middle)), 1)[0] / (2 * np.pi)
    assert found == pytest.approx(frequency, rel=1.1e-5)
    rest = middle * tone(-found, len(middle))
    assert abs(rest.mean()) == pytest.approx(1, abs=2e-3)
    assert rest.std() < 10 ** (-50 / 20)


@pytest.mark.parametrize("rate", RATES)
def test_the_edge_of_the_signal_survives_resampling_both_ways(rate):
    front = resampling.burst_resampler(1, rate, 0)
    assert_is_tone(through(front, tone(0.3375, 20_000), length_tags([20_000]))[0], 0.3375 / rate)
    heard, _ = through(resampling.stream_resampler(rate, 1), tone(0.3375 / rate, int(4000 * rate)))
    assert_is_tone(heard, 0.3375)


def test_a_neighbour_does_not_fold_into_the_band():
    heard, _ = through(resampling.stream_resampler(2.4, 1), tone(0.7 / 2.4, 9600))
    assert np.abs(heard[1000:]).max() < 10 ** (-60 / 20)


@pytest.mark.parametrize("holds", [0, 50_000])
def test_adapted_bursts_keep_their_energy_and_tags_that_cover_them(holds):
    lengths = [3000, 20_000, 700]
    front = resampling.burst_resampler(1e6, 2.5e6, holds)
    sent, tags = through(front, tone(0.1, sum(lengths)), length_tags(lengths))
    ends = np.cumsum([pmt.to_long(tag.value) for tag in tags])
    assert [tag.offset for tag in tags] + [len(sent)] == [0, *ends]
    energies = [np.sum(np.abs(burst) ** 2) / 2.5 for burst in np.split(sent, ends[:-1])]
    assert [energy for energy in energies if energy] == pytest.approx(lengths, rel=2e-3)
    assert len(sent) - np.flatnonzero(sent)[-1] > holds


def test_at_its_own_rate_a_radio_gets_the_tagged_samples_and_no_others(capfd):
    samples = tone(0.1, 30_000)
    front = resampling.burst_resampler(1e3, 1e3, 0)
    sent, tags = through(front, samples, length_tags([20_000, 700], first=50))
    assert np.array_equal(sent, samples[50:20_750])
    assert [(tag.offset, pmt.to_long(tag.value)) for tag in tags] == [(0, 20_000), (20_000, 700)]
    assert "ran out of samples" not in "".join(capfd.readouterr())


def test_a_burst_that_comes_slower_than_the_radio_sends_it_is_noticed(capfd):
    graph, front = gr.top_block(), resampling.burst_resampler(1e8, 1e8, 0)
    source = blocks.vector_source_c(tone(0.1, 40_000), tags=length_tags([40_000]))
    slow = blocks.throttle(gr.sizeof_gr_complex, 1e5)
    graph.connect(source, slow, front, blocks.null_sink(gr.sizeof_gr_complex))
    graph.run()
    assert "ran out of samples" in "".join(capfd.readouterr())


@pytest.mark.parametrize("ppm", [-100, 100])
@pytest.mark.parametrize("lost", [0, 0.05])
def test_the_clock_shows_lost_samples_and_not_drift_or_a_busy_host(ppm, lost):
    """Blocks of 30 ms for ten minutes. The host is often late, and once for 0.8 s."""
    sampled = 0.03 * (1 + ppm * 1e-6) * np.arange(1, 20_000)
    sampled[-100:] += lost
    lateness = np.random.default_rng(0).exponential(0.01, len(sampled))
    lateness[5000] = 0.8
    check, found = native.ClockCheck(1e6), []
    for now in np.maximum.accumulate(sampled + lateness):
        check.arrived(30_000, now)
        found.append(check.missing())
    assert max(found[:-100]) == 0
    assert found[-1] == pytest.approx(lost, abs=0.005)


def test_dc_goes_and_a_strong_burst_leaves_nothing_behind():
    random = np.random.default_rng(0)
    samples = 1e-4 * random.standard_normal(200_000).view(complex)
    samples[50_000:90_000] += random.choice([-0.5, 0.5], 40_000)
    cleaned, _ = through(native.receive_front(), samples + (0.2 - 0.1j))
    assert np.abs(cleaned - samples)[20_000:].max() < 1e-5


def test_a_converter_stuck_at_its_limit_is_not_taken_for_dc():
    samples = np.random.default_rng(0).normal(0, 0.1, 200_000).view(complex)
    samples[50_000:52_000] = 100
    cleaned, _ = through(native.receive_front(), samples)
    assert np.abs(cleaned - samples)[20_000:].max() < 0.01


def test_added_noise_is_white_and_gaussian_with_the_power_asked():
    adder = native.noise_adder()
    adder.set_noise(0.5, 1)
    noise = through(adder, np.ones(200_000))[0] - 1
    for part in (noise.real, noise.imag):
        assert stats.kstest(part, "norm", (0, 0.5)).pvalue > 1e-3
    assert abs(np.mean(noise[1:] * noise[:-1].conj())) < 4 * 0.5 / np.sqrt(len(noise))


def test_a_datagram_with_any_bit_changed_or_any_end_cut_is_no_frame():
    frame = frames.frame(frames.header(frames.READY))
    datagram = network_feedback.pack(frame)
    assert network_feedback.unpack(datagram).header == frame.header
    number = int.from_bytes(datagram, "big")
    flipped = [
        (number ^ 1 << bit).to_bytes(len(datagram), "big") for bit in range(8 * len(datagram))
    ]
    cut = [datagram[:length] for length in range(len(datagram))]
    assert not any(map(network_feedback.unpack, flipped + cut))
