"""Inside a child: one call after another.

Calls and replies are pickled, as in `multiprocessing`. They only ever cross the private pipes
between a process and its child; none is stored, and none comes from a user.
"""

import gc
import pickle
import threading
from collections.abc import Callable
from typing import Any, BinaryIO, Literal, NamedTuple

from elearn.errors import ELearnError
from elearn_service.runtime.errors import ApiError
from elearn_service.runtime.failures import diagnose
from elearn_service.runtime.logs import request_id


class Reply(NamedTuple):
    kind: Literal["note", "result", "error"]
    value: Any


_writing = threading.Lock()
_replies: BinaryIO | None = None


def tell_parent(note: object) -> None:
    """Hand something, such as progress, to the `on_note` of the call that is running."""
    _send(pickle.dumps(Reply("note", note)))


def serve_calls(next_call: Callable[[], tuple[str | None, bytes]], replies: BinaryIO) -> None:
    global _replies
    _replies = replies
    gc.set_threshold(20_000)  # answers are many small objects, none of them in a cycle
    while True:
        _send(_answer(*next_call()))


def _answer(identifier: str | None, call: bytes) -> bytes:
    request_id.set(identifier)
    try:
        return pickle.dumps(Reply("result", pickle.loads(call)()))
    except (ApiError, ELearnError) as refusal:
        return pickle.dumps(Reply("error", refusal))
    except MemoryError:
        return pickle.dumps(Reply("error", MemoryError()))
    except BaseException as error:  # a panic in Polars is no `Exception`
        return pickle.dumps(Reply("error", diagnose(error)))


def _send(reply: bytes) -> None:
    assert _replies is not None, "this is not a child"
    with _writing:
        _replies.write(reply)
        _replies.flush()
