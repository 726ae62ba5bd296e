"""Starting a worker process, and reaching a Dask cluster."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import loky
import psutil

from cro_core.support.errors import CROWarning, InputError, require_extra

if TYPE_CHECKING:
    import distributed

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


def _serve(client: int) -> None:
    """Leave Ctrl-C to the client, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while psutil.pid_exists(client) and psutil.Process(client).status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def new_worker() -> loky.ProcessPoolExecutor:
    """An executor of one process, whose libraries use one thread, and which ends with this one.

    With an executor to each worker, a crash tells which task caused it, and harms no other.
    """
    return loky.ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD)


def _advise(threads: Sequence[int], address: str) -> None:
    """Say why a cluster, whose workers have these numbers of threads, may seem idle."""
    start = f"`dask worker {address} --nworkers auto --nthreads 1`"
    if not threads:
        advice = f"has no workers yet, so the runs wait. If none are coming, use {start}."
    elif max(threads) > 1:
        advice = f"has workers with several threads, but each does one run at a time. Use {start}."
    else:
        return
    warnings.warn(f"The scheduler at {address} {advice}", CROWarning, stacklevel=2)


def connect_cluster(address: str) -> "distributed.Client":
    """A client of the Dask scheduler at this address. Warns if the cluster will seem idle."""
    dask = require_extra("distributed", "dask", "--scheduler")
    try:
        client = dask.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, and "
            "workers with `dask worker ADDRESS --nthreads 1`; give its address as tcp://HOST:PORT."
        ) from error
    _advise(list(client.nthreads().values()), address)
    return client
