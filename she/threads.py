"""Sharing the cores between our own threads and those of the linear algebra library."""

import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from she.machine import IN_BROWSER
from she.machine import cores as cores


@cache
def pool(threads: int) -> ThreadPoolExecutor:
    """Threads that are kept, because new ones often share one core for their first milliseconds."""
    return ThreadPoolExecutor(threads, "she")


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _SharedLimit:
    """The limit is global, so the first thread to enter sets it and the last to leave lifts it."""

    def __init__(self) -> None:
        self.lock, self.users, self.limit = threading.Lock(), 0, ExitStack()


_shared = cache(_SharedLimit)
_shared()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread: quicker for small matrices, and the same rounding on any cores.

    Apple's Accelerate cannot be limited while it runs, and is left as it is.
    """
    if IN_BROWSER:  # which has one thread, and no threadpoolctl unless it is downloaded
        yield
        return
    shared = _shared()
    with shared.lock:
        if not shared.users:
            shared.limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        shared.users += 1
    try:
        yield
    finally:
        with shared.lock:
            shared.users -= 1
            if not shared.users:
                shared.limit.close()


if hasattr(os, "register_at_fork"):  # a forked child has none of its parent's threads
    os.register_at_fork(after_in_child=pool.cache_clear)
    os.register_at_fork(after_in_child=_shared.cache_clear)
