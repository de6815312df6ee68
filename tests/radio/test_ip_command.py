# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-harq ip` between two network namespaces, with the real ping and TCP."""

import os
import shutil
import signal
from pathlib import Path

import pytest
from gnuradio.harq.radio._ip.flows import Flows

from tests.radio.hosts import Host, two_hosts
from tests.radio.processes import logged, outcome
from tests.radio.virtual import namespace
from tests.support.command import assert_refused
from tests.support.graphs import random_bytes

ZMQ = ("ip", "--radio", "zmq")


@pytest.fixture
def hosts(lab):
    if missing := [tool for tool in ("ip", "ping", "setpriv") if not shutil.which(tool)]:
        pytest.skip(f"not installed: {', '.join(missing)}")
    with two_hosts(lab.folder) as (near, far):
        if near.command("ip", "tuntap", "add", "probe", "mode", "tun").returncode:
            pytest.skip("making a TUN device is not allowed here")
        yield near, far


@pytest.mark.parametrize("half_duplex", [False, True])
def test_ping_and_tcp_cross_before_and_after_a_restart(half_duplex, hosts):
    near, far = hosts
    with near.linked(half_duplex):
        with far.linked(half_duplex) as process:
            assert len(near.ping(far, "-c3", "-i0.2", "-w100", "-s4000")) >= 3
            near.upload(far, random_bytes(30_000))
            process.send_signal(signal.SIGINT)
            assert outcome(process)[0] == 130
        assert "harq0" not in far.command("ip", "link").stdout
        with far.linked(half_duplex):
            assert far.ping(near, "-c1", "-i0.2", "-w100")
            far.upload(near, random_bytes(3000))


def test_a_third_host_is_told_that_the_link_is_taken(hosts):
    near, far = hosts
    roof = True, "--link", "roof"
    with near.linked(*roof), far.linked(*roof), namespace() as enter:
        assert near.ping(far, "-c1", "-i0.2", "-w100")
        third = Host(near.folder, enter, 3)
        with third.linked(*roof) as process:
            assert not third.ping(near, "-c1", "-W1")
            status, said = outcome(process)
        assert (status, "the link is taken" in said) == (1, True)
        near.upload(far, random_bytes(3000))


def test_packets_that_have_waited_too_long_are_dropped(hosts):
    near, far = hosts
    with near.linked(False, "--max-delay", 0.5) as process:
        assert not near.ping(far, "-c5", "-i0.2", "-W2")
        assert "MULTICAST,NOARP,UP" in near.command("ip", "link", "show", "harq0").stdout
        alone = next(line for line in process.stderr if b"no other end yet" in line)
        assert b"both ends need --tx-gain" in alone
        with far.linked(False):
            assert len(far.ping(near, "-c3", "-i0.2", "-w100")) >= 3
            names, counts = far.command("grep", "^Icmp:", "/proc/net/snmp").stdout.splitlines()
    assert dict(zip(names.split(), counts.split(), strict=True))["InEchos"] == "0"


def test_an_interface_that_cannot_be_made_is_explained(hosts):
    near, words = hosts[0], ("gr-harq", *ZMQ, "--address", "10.73.0.1/24")
    without = ("setpriv", "--inh-caps=-net_admin", "--bounding-set=-net_admin")
    refusals = [
        (near.command(*without, *words), "CAP_NET_ADMIN"),
        (near.command(*words, "--interface", "probe"), "of that name already"),
    ]
    for done, cause in refusals:
        assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
        assert cause in done.stderr


@pytest.mark.parametrize(
    "options, cause",
    [
        (("--address", "10.73.0.1"), "prefix length"),
        (("--address", "10.73.0.1/24", "--mtu", 20), "--mtu"),
        (("--address", "10.73.0.1/24", "--max-delay", 0), "--max-delay"),
        (("--address", "10.73.0.1/24", "--interface", "x" * 16), "15 characters"),
    ],
)
def test_mistakes_get_one_line(options, cause):
    assert_refused(*ZMQ, *options, naming=cause)


def test_a_flow_is_bulk_from_its_second_full_packet_until_it_pauses():
    def tcp(port, size):
        return (b"\x45" + bytes(8) + b"\x06" + bytes(10) + port.to_bytes(2, "big")).ljust(size)

    flows = Flows(pause=3)
    steps = [(1, 1500, 0), (1, 1500, 0.1), (2, 60, 0.1), (1, 60, 2), (1, 60, 4), (1, 60, 7)]
    found = [flows.is_sparse(tcp(port, size), time) for port, size, time in steps]
    assert found == [True, False, True, False, False, True]


def test_a_gateway_puts_its_stations_on_one_subnet_and_nobody_stays_root(hosts):
    hub, second = hosts
    (key := hub.folder / "key").touch(0o600)
    key.write_bytes(random_bytes(32))
    shared = True, "--link", "field", "--key-file", key, "--keep-alive", 2
    with namespace() as enter:
        third = Host(hub.folder, enter, 3)
        with second.linked(*shared, "--station", 20), third.linked(*shared, "--station", 30):
            for _ in range(2):  # a gateway that has restarted learns the addresses again
                with hub.linked(*shared, "--gateway") as process:
                    assert hub.ping(third, "-c1", "-i0.5", "-w100")
                    assert third.ping(second, "-c1", "-i0.5", "-w100")
                    threads = [
                        one.read_text()
                        for one in Path(f"/proc/{process.pid}/task").glob("*/status")
                    ]
                    process.send_signal(signal.SIGTERM)
                    assert outcome(process)[0] == 0
    if os.geteuid() == 0:
        assert all("CapPrm:\t0000000000000000" in one and "Uid:\t0" not in one for one in threads)


def test_a_peer_that_dies_is_logged_though_nothing_is_sent(hosts):
    near, far = hosts
    with near.linked(True, "--keep-alive", 1) as process:
        with far.linked(True, "--keep-alive", 1):
            logged(process, "the other end is connected")
        logged(process, "the other end is gone: silent")
