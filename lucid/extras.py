"""The libraries of the `tables` extra, which are imported only when something needs them."""

from importlib.util import find_spec

from eductor.errors import InputError

_PACKAGES = {"python_calamine": "python-calamine"}


def is_installed(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ImportError:  # its parent package is missing
        return False


def require(module: str, purpose: str) -> None:
    if not is_installed(module):
        raise InputError(
            f"{purpose} needs {_PACKAGES.get(module, module)}, from the `tables` extra; "
            'run `pip install ".[tables]"` in the project\'s checkout'
        )
