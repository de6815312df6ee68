# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import shlex
from pathlib import Path

import pytest
import yaml
from gnuradio import gr, harq
from gnuradio.harq import _scheme_file
from gnuradio.harq.channels import AWGN

from tests.support.command import assert_refused, gr_harq, json_of

NAMES = _scheme_file.names()
ROOT = Path(__file__).parents[2]
BLOCK = ROOT / "grc" / "harq_scheme.block.yml"


@pytest.mark.parametrize("epsilon", ["1e-3", "1e-6", "1e-9"])
@pytest.mark.parametrize("k", [16, 32, 64, 128, 256])
def test_everyday_schemes_are_strict_and_follow_the_snr(k, epsilon):
    scheme = harq.Scheme.load(f"k{k}-{epsilon}")
    assert (scheme.k, scheme.epsilon, scheme.threshold) == (k, float(epsilon), None)
    results = [harq.simulate(scheme, AWGN(db), 100, jobs=1, measure_every=0) for db in (0, 4, 8)]
    shares = [
        r.throughput / harq.bounds.capacity(AWGN(db))
        for r, db in zip(results, (0, 4, 8), strict=True)
    ]
    assert min(shares) > (0.55 if epsilon == "1e-3" else 0.3)
    assert not any(result.lost for result in results)


def test_each_is_listed_with_its_description():
    listed = json_of("schemes")
    assert list(listed) == NAMES
    assert all(row["description"] for row in listed.values())
    table = gr_harq("schemes").stdout
    assert all(f"\n{name} " in table for name in NAMES)
    assert listed["k16-1e-3"]["description"] in gr_harq("schemes", "k16-1e-3").stdout
    assert_refused("schemes", "k64-1e3", naming="k64-1e-3")


def test_a_recorded_command_makes_a_scheme_as_good(tmp_path):
    shipped = harq.Scheme.load("k64-checked-1e-3")
    json_of(*shlex.split(shipped.description)[1:], "--jobs", 1, "--output", tmp_path / "s.toml")
    old, new = (
        harq.simulate(scheme, AWGN(4), 4000, jobs=1).latency
        for scheme in (shipped, harq.Scheme.load(tmp_path / "s.toml"))
    )
    assert new == pytest.approx(old, rel=0.02)


@pytest.mark.parametrize("epsilon", ["1e-3", "1e-6", "1e-9"])
@pytest.mark.parametrize("k", [64, 128, 256, 512])
def test_checked_schemes_follow_the_snr(k, epsilon):
    scheme = harq.Scheme.load(f"k{k}-checked-{epsilon}")
    assert (scheme.k, scheme.epsilon) == (k, float(epsilon))
    for channel in map(AWGN, (0, 4, 8)):
        result = harq.simulate(scheme, channel, 60, jobs=1)
        assert result.lost == 0
        code_rate = (k + scheme.check_bits) / result.latency
        assert code_rate > 0.8 * harq.bounds.capacity(channel)


def test_the_measured_throughputs_are_those_of_the_shipped_schemes():
    stored = json.loads((ROOT / "benchmarks" / "named_schemes.json").read_text())
    names = [name for name in NAMES if name.startswith("awgn2db") and "checked" in name]
    assert len(names) == 6
    for name in names:
        scheme = harq.Scheme.load(name)
        result = harq.simulate(scheme, AWGN(2), 400, seed=77, jobs=1)
        low, high = result.latency_interval
        assert len(scheme.increments) == 12
        assert abs(result.latency - stored[name]["latency"]) < high - low  # four standard errors


def test_no_named_scheme_ever_changes():
    """Each line is a name, its fingerprint, and what only the receiver applies."""
    lines = (ROOT / "tests" / "fixtures" / "named-schemes.txt").read_text().splitlines()
    schemes = {name: harq.Scheme.load(name) for name in NAMES}
    assert sorted(lines) == sorted(
        f"{name} {one._fingerprint:08x} {one.epsilon} {one.threshold} {one.list_size}"
        for name, one in schemes.items()
    )


def test_grc_offers_them_all():
    parameters = yaml.safe_load(BLOCK.read_text())["parameters"]
    (offered,) = (one["options"] for one in parameters if one["id"] == "scheme_name")
    assert sorted(offered) == sorted(NAMES)


def test_grc_evaluates_and_generates_a_named_scheme():
    from gnuradio.grc.core.platform import Platform

    platform = Platform(version=gr.version(), prefs=gr.prefs())
    stock = os.path.join(gr.prefix(), "share", "gnuradio", "grc", "blocks", "options.block.yml")
    platform.build_library([stock, str(BLOCK)])
    graph = platform.make_flow_graph()
    block = graph.new_block("harq_scheme")
    for key, value in {"id": "chosen", "source": "named", "scheme_name": "k32-1e-6"}.items():
        block.params[key].set_value(value)
    graph.rewrite()
    block.validate()
    assert block.is_valid(), block.get_error_messages()
    assert graph.evaluate("chosen") == harq.Scheme.load("k32-1e-6")
    assert block.templates.render("var_make").strip().endswith("harq.Scheme.load('k32-1e-6')")
