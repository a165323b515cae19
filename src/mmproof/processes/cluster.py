"""Tasks on a Dask cluster that shares no file with this machine."""

import logging
import pickle
import signal
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from typing import Any, TypeVar

from mmproof.errors import InputError
from mmproof.processes import relay, remote
from mmproof.processes.pool import TICK

CONNECT_TIMEOUT = 5.0
WORKER_TIMEOUT = 30.0
"""Seconds for which a cluster may have no worker, at the start or after losing its last."""

Shared = TypeVar("Shared")
Input = TypeVar("Input")
Answer = TypeVar("Answer")


def require_dask() -> None:
    if find_spec("distributed") is None:
        raise InputError("--scheduler needs Dask: pip install 'mmproof[dask]'")


def distribute(
    address: str,
    function: Callable[[Shared, Input], Answer],
    shared: Shared,
    tasks: Sequence[Input],
    tick: Callable[[], None],
) -> Iterator[tuple[int, Answer]]:
    """Each task's index with `function(shared, task)`, as they finish. Lost ones are run again."""
    require_dask()
    import cloudpickle

    cloudpickle.register_pickle_by_value(relay)
    version, common = remote.exact_version(), pickle.dumps((function, shared))
    with _connection(address) as client:
        # Scattered data would be lost with its worker. A task's result can be made again.
        sent = client.submit(bytes, common, pure=False)
        futures = [
            client.submit(relay.relay, version, sent, pickle.dumps(task), pure=False, priority=-at)
            for at, task in enumerate(tasks)
        ]
        for index, (where, answer) in _as_finished(client, futures, tick):
            if isinstance(answer, str):
                raise InputError(f"worker {where}: {answer}")
            yield index, pickle.loads(answer)


def _as_finished(
    client: Any, futures: list[Any], tick: Callable[[], None]
) -> Iterator[tuple[int, Any]]:
    import distributed

    wait: Any = distributed.wait
    waiting, staffed = dict(enumerate(futures)), time.monotonic()
    while waiting:
        with suppress(TimeoutError):
            wait(list(waiting.values()), TICK, "FIRST_COMPLETED")
        for index in [index for index, future in waiting.items() if future.done()]:
            with suppress(TimeoutError):  # Its worker may be lost before it is fetched.
                yield index, waiting[index].result(CONNECT_TIMEOUT)
                waiting.pop(index).release()
        if client.status != "running":
            raise ConnectionError("the connection was lost")
        if client.nthreads():
            staffed = time.monotonic()
        elif time.monotonic() - staffed > WORKER_TIMEOUT:
            raise ConnectionError(f"it has had no worker for {WORKER_TIMEOUT:g} s")
        tick()


@contextmanager
def _connection(address: str) -> Iterator[Any]:
    """A client. Whatever goes wrong with the cluster is one line, without Dask's logs."""
    import distributed

    blame = f"--scheduler {address[:200]}"
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        # A socket that closes must be an error here, and not the end of the process.
        stack.callback(signal.signal, signal.SIGPIPE, signal.signal(signal.SIGPIPE, signal.SIG_IGN))
        try:
            _check_address(address)
            connect: Any = distributed.Client
            client = connect(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
        except (OSError, TimeoutError):
            raise InputError(f"{blame}: no scheduler answered in {CONNECT_TIMEOUT:g} s") from None
        except Exception as error:
            raise InputError(f"{blame}: cannot connect: {_cause(error)}") from None
        stack.callback(_close, client)
        try:
            with client.as_current():
                yield client
        except InputError:
            raise
        except CancelledError:
            raise InputError(f"{blame}: the connection was lost, or the jobs cancelled") from None
        except distributed.KilledWorker:
            raise InputError(f"{blame}: one job lost each worker that it was given") from None
        except Exception as error:
            raise InputError(f"{blame}: {_cause(error)}") from None


def _check_address(address: str) -> None:
    """Dask takes an empty one from its configuration, and cannot close a client with a bad one."""
    from distributed.comm.addressing import get_address_host_port

    host, port = get_address_host_port(address)
    if not host or not 0 < port < 2**16:
        raise ValueError("an address looks like tcp://HOST:8786")


def _close(client: Any) -> None:
    with suppress(Exception):
        client.close()


def _cause(error: Exception) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__
