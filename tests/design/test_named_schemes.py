# SPDX-License-Identifier: GPL-3.0-or-later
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
BLOCK = Path(__file__).parents[2] / "grc" / "harq_scheme.block.yml"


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


def test_each_is_listed_with_its_command():
    listed = json_of("schemes")
    assert list(listed) == NAMES
    assert all(row["description"].startswith("gr-harq design --") for row in listed.values())
    table = gr_harq("schemes").stdout
    assert all(f"\n{name} " in table for name in NAMES)
    assert listed["k16-1e-3"]["description"] in gr_harq("schemes", "k16-1e-3").stdout
    assert_refused("schemes", "k64-1e3", naming="k64-1e-3")


def test_a_recorded_command_makes_a_scheme_as_good(tmp_path):
    shipped = harq.Scheme.load("k16-1e-3")
    json_of(*shlex.split(shipped.description)[1:], "--jobs", 1, "--output", tmp_path / "s.toml")
    old, new = (
        harq.simulate(scheme, AWGN(4), 10_000, jobs=1, measure_every=0).latency
        for scheme in (shipped, harq.Scheme.load(tmp_path / "s.toml"))
    )
    assert new == pytest.approx(old, rel=0.02)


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
