"""Loads the host functions that `--functions` names. Only the command line can ask for this."""

import importlib
import sys
import traceback
from collections.abc import Callable
from importlib.util import decode_source
from pathlib import Path

from eductor.errors import InputError
from eductor.hosts.loading import FileFunctions, Origin, load_module


def load_functions(name: str) -> dict[str, Callable[..., object]]:
    """The public callables of a Python file, or of a module that can be imported."""
    path = Path(name)
    try:
        if path.suffix == ".py" or path.is_file():
            origin = Origin(str(path.resolve()), decode_source(path.read_bytes()))
            module = load_module(origin)
        else:
            origin = None
            sys.path.append(str(Path.cwd()))
            module = importlib.import_module(name)
    except (Exception, SystemExit) as failure:
        raise InputError(_explain(name, failure)) from None
    public = getattr(module, "__all__", None) or [n for n in vars(module) if not n.startswith("_")]
    names = [name for name in public if callable(getattr(module, name, None))]
    return (
        FileFunctions(origin, names) if origin else {name: getattr(module, name) for name in names}
    )


def _explain(name: str, failure: BaseException) -> str:
    """With the part of the traceback that is in the user's own code."""
    ours = (__file__, sys.modules[load_module.__module__].__file__, importlib.__file__)
    frames = [
        frame
        for frame in traceback.extract_tb(failure.__traceback__)
        if frame.filename not in ours and not frame.filename.startswith("<frozen")
    ]
    if isinstance(failure, OSError) and failure.filename == name:
        return f"can't read the functions in {name}: {failure.strerror}"
    lines = [*traceback.format_list(frames), *traceback.format_exception_only(failure)]
    return f"can't load the functions in {name}:\n{''.join(lines).rstrip()}"
