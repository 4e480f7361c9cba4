"""Keep BLAS to one thread, since a batch's workers use the other cores."""

import contextlib
import functools
import threading
from collections.abc import Iterator

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_users: set[object] = set()
_limits = contextlib.ExitStack()


@functools.cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()  # It searches all loaded libraries, which takes milliseconds.


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Set the limit. It may hold for the whole process, so only the last to leave lifts it."""
    user = object()
    try:
        with _lock:
            _users.add(user)
            _limits.enter_context(_controller().limit(limits=1, user_api="blas"))
        yield
    finally:
        with _lock:
            _users.discard(user)
            if not _users:
                _limits.close()
