"""Prints `floors`, the requirements at their lowest, or the `oldest` or `newest` Python here."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
USERS_EXTRAS = ("cluster", "lsp", "plot", "tables")


def floors() -> Iterator[str]:
    extras = (PROJECT["optional-dependencies"][extra] for extra in USERS_EXTRAS)
    for requirement in sum(extras, PROJECT["dependencies"]):
        versions, _, marker = requirement.partition(";")
        pinned = re.sub(r"[>~]=", "==", versions)
        if "==" not in pinned:
            sys.exit(f"pyproject.toml gives no lowest version for {requirement}")
        yield f"{pinned};{marker}" if marker else pinned


def pythons() -> dict[tuple[int, ...], Path]:
    """The supported interpreters on PATH and under pyenv, by version."""
    folders = [*map(Path, os.get_exec_path())]
    if shutil.which("pyenv"):
        root = subprocess.check_output(["pyenv", "root"], text=True).strip()
        folders += Path(root).glob("versions/*/bin")
    found = {}
    for path in (path for folder in folders for path in folder.glob("python3.*")):
        if re.fullmatch(r"python3\.\d+", path.name) and _is_supported(path.name):
            # A pyenv shim fails unless its version is selected.
            answer = subprocess.run([path, "--version"], capture_output=True, text=True)
            if answer.returncode == 0:
                found.setdefault(_numbers(answer.stdout), path)
    return found


def _is_supported(name: str) -> bool:
    return _numbers(name) >= _numbers(PROJECT["requires-python"])


def _numbers(text: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", text)[:2]))


if __name__ == "__main__":
    if sys.argv[1] == "floors":
        print(*floors(), sep="\n")
    else:
        found = pythons()
        print(found[{"oldest": min, "newest": max}[sys.argv[1]](found)])
