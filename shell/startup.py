"""Imports gql in half the usual time, by means that only the owner of the process may use."""

import atexit
import gc
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def import_gql() -> None:
    if "gql" in sys.modules:
        return
    gc.disable()  # imports make many objects and no garbage
    sys.meta_path.insert(0, finder := _DeferredPandas())
    try:
        import_module("pyarrow").array([0])
        finder.hiding = False
        import_module("gql")
    finally:
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        gc.enable()
    atexit.register(gc.freeze)  # spares the last collection


class _DeferredPandas:
    """Arrow imports pandas on its first conversion, only to recognise pandas' objects.

    This hides pandas from that probe, and tells Arrow of it if someone really imports it, as a user's procedure may.
    """

    hiding = True

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != "pandas":
            return None
        if self.hiding:
            raise ModuleNotFoundError(name)
        others = (finder.find_spec(name, path, target) for finder in sys.meta_path if finder is not self)
        spec = next(filter(None, others), None)
        if spec and spec.loader:
            execute = spec.loader.exec_module

            def execute_and_tell(module: ModuleType) -> None:
                execute(module)
                import_module("pyarrow").array([0]).to_pandas()

            spec.loader.exec_module = execute_and_tell  # type: ignore[method-assign]
        return spec
