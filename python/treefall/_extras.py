"""Libraries that only some features need."""

from importlib import import_module
from types import ModuleType

from treefall._errors import MissingExtraError

#: The extra of Treefall that brings each library.
_EXTRAS = {"matplotlib": "plot", "pandas": "pandas", "distributed": "dask"}
_EXTRAS |= {"python_calamine": "excel", "xlsxwriter": "excel"}


def require(module: str, purpose: str) -> ModuleType:
    """Import a module such as "matplotlib.pyplot", or say that `purpose` needs it."""
    library = module.partition(".")[0]
    try:
        return import_module(module)
    except ImportError as error:
        is_absent = isinstance(error, ModuleNotFoundError) and error.name in (library, module)
        state = "is not installed" if is_absent else f"cannot be imported ({error})"
        package = library.replace("_", "-")
        raise MissingExtraError(
            f"{purpose} needs {package}, which {state}; run `pip install {package}`, "
            f'or `pip install ".[{_EXTRAS[library]}]"` in a clone of Treefall',
            name=library,
        ) from error
