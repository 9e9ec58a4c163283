"""gaitd tells who is walking. The public Python interface is these names, `gaitd.client` and `gaitd.events`."""

import sys

TYPE_CHECKING = False  # even `typing` would slow `import gaitd` down
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec

    from gaitd import sklearn
    from gaitd.errors import GaitdError
    from gaitd.reading import Signal, read
    from gaitd.recogniser import Enrolled, Label, Recogniser, Walk
    from gaitd.recognition.decisions import Decision

__version__ = "0.1.0"
__all__ = ["Decision", "Enrolled", "GaitdError", "Label", "Recogniser", "Signal", "Walk", "read", "sklearn"]

_MODULES = {"GaitdError": "errors", "Signal": "reading", "read": "reading"}


def __getattr__(name: str) -> object:
    from importlib import import_module

    if name not in __all__:
        raise AttributeError(f"module 'gaitd' has no attribute {name!r}")
    if name == "sklearn":
        return import_module("gaitd.sklearn")
    return getattr(import_module(f"gaitd.{_MODULES.get(name, 'recogniser')}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


class _MovedModules:
    def find_spec(self, name: str, path: object, _target: object = None) -> "ModuleSpec | None":
        if name.count(".") < 2 or not name.startswith("gaitd."):  # only modules within packages have moved
            return None
        from gaitd.moved import find_spec

        return find_spec(name)


sys.meta_path.insert(0, _MovedModules())
