"""Pickles a task with its code, for ranks that may be unable to import it."""

import io
import marshal
import sys
import threading
from contextlib import ExitStack
from types import CodeType
from typing import Any

import cloudpickle

from gql.errors import UnsupportedError

_lock = threading.Lock()  # which modules go by value is one setting for the whole process


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # cloudpickle would leave out the file's name, without which an error cannot show the program's line.
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def pickled(task: object, module: str | None) -> bytes:
    """What `module` defines goes by value, and what other modules do goes by name."""
    with _lock, ExitStack() as undo:
        try:
            if module in sys.modules and module not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[module])
                undo.callback(cloudpickle.unregister_pickle_by_value, sys.modules[module])
            _Pickler(buffer := io.BytesIO()).dump(task)
        except Exception as error:
            raise UnsupportedError(f"the program uses an object that cannot be sent to the workers: {error}") from None
    return buffer.getvalue()
