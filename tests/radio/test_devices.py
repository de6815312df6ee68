# SPDX-License-Identifier: GPL-3.0-or-later
"""send and receive on stand-ins for UHD and Soapy."""

import pmt
import pytest
from gnuradio.harq import cli

from tests.radio.processes import outcome, started, zmq_options
from tests.radio.stand_ins import DRIVERS, Bench
from tests.support.graphs import random_bytes

TUNED = ["--forward-frequency", "915M", "--return-frequency", "920e6"]


@pytest.fixture(autouse=True)
def bench(monkeypatch):
    return Bench(monkeypatch)


@pytest.mark.parametrize("command", ["send", "receive"])
@pytest.mark.parametrize("radio", DRIVERS)
def test_a_file_crosses_through_a_stand_in(radio, command, bench, tmp_path):
    (tmp_path / "in").write_bytes(random_bytes(3000))
    files = {"send": ["--input", f"{tmp_path}/in"], "receive": ["--output", f"{tmp_path}/out"]}
    ours = files.pop(command)
    ((peer, theirs),) = files.items()
    if command == "receive":
        bench.hears, bench.says = bench.addresses
    options = ["--radio", radio, "--device", "driver=none", *TUNED, "--sample-rate", "2M"]
    options += ["--rx-gain", "30", "--tx-antenna", "TX/RX"]
    with started(peer, *zmq_options(bench.addresses), *theirs) as other:
        assert cli.main([command, *options, *ours]) == 0
        assert outcome(other)[0] == 0
    assert (tmp_path / "out").read_bytes() == random_bytes(3000)

    source, sink = (bench.calls[name] for name in DRIVERS[radio][1:])
    tuning = "center_freq" if radio == "uhd" else "frequency"
    frequencies = (float(sink[tuning]), float(source[tuning]))
    assert frequencies == ((915e6, 920e6) if command == "send" else (920e6, 915e6))
    assert (sink["gain"], source["gain"], sink["antenna"]) == (0, 30, "TX/RX")
    assert "antenna" not in source

    # Both sinks drop samples that no length tag covers.
    length_tag = sink["made"][2] if radio == "uhd" else sink["length_tag_name"]
    expected = 0
    for tag in bench.transmitted.tags():
        assert (tag.offset, str(tag.key)) == (expected, length_tag)
        expected += pmt.to_long(tag.value)
    assert expected >= len(bench.transmitted.data()) > 0


def assert_refused(options, cause, capfd):
    try:
        status = cli.main(["send", "--input", __file__, *options])
    except SystemExit as stop:
        status = stop.code
    said = capfd.readouterr().err
    assert (status, len(said.splitlines())) == (2, 1), said
    assert cause in said


@pytest.mark.parametrize(
    "options, cause",
    [
        ([], "name the radio"),
        (["--radio", "uhd"], "--forward-frequency"),
        (["--radio", "uhd", *TUNED[:2]], "--return-frequency"),
        (["--radio", "uhd", *TUNED, "--sample-rate", "10M"], "apart"),
        (["--radio", "soapy", *TUNED], "--device"),
        (["--radio", "zmq", *TUNED], "does not apply"),
        (["--radio", "zmq", "--sample-rate", "fast"], "must be positive"),
        (["--radio", "zmq", "--forward-address", "nonsense"], "cannot open nonsense"),
    ],
)
def test_no_radio_is_opened_until_it_is_fully_described(options, cause, bench, capfd):
    assert_refused(options, cause, capfd)
    assert not bench.calls


@pytest.mark.parametrize("radio", DRIVERS)
@pytest.mark.parametrize("limit, cause", [("rate", "cannot sample"), ("freq", "cannot tune")])
def test_nothing_is_sent_if_the_device_rounds_a_setting(radio, limit, cause, bench, capfd):
    bench.limits[limit] = 900e3
    assert_refused(["--radio", radio, "--device", "driver=none", *TUNED], cause, capfd)
    assert len(bench.transmitted.data()) == 0
