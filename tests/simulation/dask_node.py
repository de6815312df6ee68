# SPDX-License-Identifier: GPL-3.0-or-later
"""One process of a Dask cluster, which may use loopback and nothing else.

usage: dask_node.py scheduler | worker ADDRESS FOLDER | gr-harq WORD... | python CODE
"""

import asyncio
import sys

HOST = "127.0.0.1"
LOCAL = {"host": HOST, "port": 0, "dashboard": False, "dashboard_address": f"{HOST}:0"}


def only_loopback(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        address = arguments[1]
        if isinstance(address, tuple) and address[0] not in (HOST, "::1"):
            raise RuntimeError(f"{event} to {address} would leave loopback")


async def serve(role, *arguments):
    import distributed

    class Announcer(distributed.WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing":
                print("working", flush=True)

    if role == "scheduler":
        node = distributed.Scheduler(**LOCAL)
    else:
        address, folder = arguments
        options = {"nthreads": 1, "local_directory": folder, "plugins": [Announcer()]}
        node = distributed.Worker(address, **options, **LOCAL)
    async with node:
        print(node.address, flush=True)
        await node.finished()


if __name__ == "__main__":
    sys.addaudithook(only_loopback)
    if sys.argv[1] == "gr-harq":
        from gnuradio.harq.cli import main

        sys.exit(main(sys.argv[2:]))
    if sys.argv[1] == "python":
        sys.exit(exec(sys.argv[2], {"__name__": "__main__"}))
    asyncio.run(serve(*sys.argv[1:]))
