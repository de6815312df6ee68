# SPDX-License-Identifier: GPL-3.0-or-later
"""Two SSB transceivers: PulseAudio's null sinks and Hamlib's dummy rigs, with filters between."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
import threading
from functools import partial

import numpy as np
import pytest
from scipy import signal

from tests.radio.processes import free_port, started, wait_until

# A rig takes 20 ms to say whether it is keyed.
RATE, _CHUNK = 48_000, 1920


@contextlib.contextmanager
def _running(*command, **options):
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.kill()


class Rig:
    def __init__(self, stack):
        self.port = free_port()
        command = "rigctld", "-m1", "-PRIG", "-T127.0.0.1", f"-t{self.port}"
        self.process = stack.enter_context(_running(*command))
        wait_until(lambda: self.is_keyed() is not None)

    def is_keyed(self):
        with (
            contextlib.suppress(OSError),
            socket.create_connection(("127.0.0.1", self.port)) as rig,
        ):
            rig.sendall(b"t\n")
            return rig.recv(99) == b"1\n"
        return None


def _carry(source, sink, is_keyed, offset, ppm, gain):
    """What a rig sends while it is keyed, through its filter, mistuned, into another clock."""
    taps = signal.firwin(481, 1250, window=("kaiser", 6), fs=RATE)
    taps = 2 * gain * taps * np.exp(2j * np.pi * 1500 / RATE * np.arange(481))
    random, past, done, last = np.random.default_rng(0), np.zeros(480), 0, 0.0
    with contextlib.suppress(OSError, ValueError):
        while len(sent := np.frombuffer(source.read(4 * _CHUNK), np.float32)):
            past = np.append(past[-480:], sent * bool(sent.any() and is_keyed()))
            times = done + np.arange(-1, _CHUNK)
            tuned = np.convolve(past, taps, "valid") * np.exp(
                2j * np.pi * offset / RATE * times[1:]
            )
            step = 1 + ppm * 1e-6
            wanted = step * np.arange(np.ceil(times[0] / step), np.ceil(times[-1] / step))
            heard = np.interp(wanted, times, np.append(last, tuned.real))
            done, last = done + _CHUNK, tuned.real[-1]
            sink.write((heard + random.normal(0, 0.02, len(heard))).astype(np.float32).tobytes())
            sink.flush()


class Shack:
    """The hosts are "a" and "b". With `vox`, a rig sends whatever it is given."""

    def __init__(self, stack, vox, gain):
        folder = stack.enter_context(tempfile.TemporaryDirectory())  # a socket's path is short
        self.env = os.environ | {
            "PULSE_SERVER": f"unix:{folder}/pulse",
            "PULSE_RUNTIME_PATH": folder,
        }
        sinks = [f"{host}_{way}" for host in "ab" for way in ("out", "in")]
        modules = [
            f"module-null-sink sink_name={one} rate={RATE} channels=1 norewinds=1" for one in sinks
        ]
        modules.append(f"module-native-protocol-unix socket={folder}/pulse auth-anonymous=1")
        server = "pulseaudio", "-n", "--exit-idle-time=-1", "--disable-shm", "--use-pid-file=no"
        loads = (f"--load={one}" for one in modules)
        stack.enter_context(_running(*server, *loads, env=self.env | {"HOME": folder}))
        wait_until(lambda: os.path.exists(f"{folder}/pulse"))
        self.rigs, self.vox = {host: Rig(stack) for host in "ab"}, vox
        raw = "--format=float32le", f"--rate={RATE}", "--channels=1"
        for here, there, sign in (("a", "b", 1), ("b", "a", -1)):
            words = "parec", *raw, "--latency-msec=10", f"-d{here}_out.monitor"
            source = stack.enter_context(_running(*words, stdout=subprocess.PIPE, env=self.env))
            words = "pacat", *raw, "--latency-msec=150", f"-d{there}_in"
            sink = stack.enter_context(_running(*words, stdin=subprocess.PIPE, env=self.env))
            is_keyed = partial(self._is_heard, here, there)
            path = source.stdout, sink.stdin, is_keyed, 100 * sign, 200 * sign, gain
            (thread := threading.Thread(target=_carry, args=path)).start()
            stack.callback(thread.join)
            stack.callback(source.kill)

    def _is_heard(self, here, there):
        """A rig is deaf while it is keyed."""
        return self.vox or (self.rigs[here].is_keyed() and not self.rigs[there].is_keyed())

    def started(self, host, *words, **streams):
        env = self.env | {"PULSE_SINK": f"{host}_out", "PULSE_SOURCE": f"{host}_in.monitor"}
        ptt = () if self.vox else ("--ptt", f"localhost:{self.rigs[host].port}")
        return started(*words, "--radio", "audio", "--device", "pulse", *ptt, env=env, **streams)


@contextlib.contextmanager
def shack(vox=False, gain=0.5):
    if missing := [one for one in ("pulseaudio", "pacat", "rigctld") if not shutil.which(one)]:
        pytest.skip(f"not installed: {', '.join(missing)}")
    with contextlib.ExitStack() as stack:
        yield Shack(stack, vox, gain)
