"""Coverage-guided fuzzing: `python -m tests.fuzz TARGET SECONDS`. It needs atheris.

The targets are `language`, `plucid`, `pylucid`, `includes` and `readers`.
An input that finds a fault is written to the current folder as `crash-...`.
"""

import gc
import inspect
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import atheris

GRAMMARS = ["lucid.syntax.parser", "lucid.syntax.lexer"]

with atheris.instrument_imports(include=["lucid"], exclude=GRAMMARS):
    from tests.fuzz.targets import TARGETS, WORDS

# SLY can't read a class body that is instrumented, so its rules are done once they are built.
for function in gc.get_objects():
    if inspect.isfunction(function) and function.__module__ in GRAMMARS:
        atheris.instrument_func(function)

name, seconds = sys.argv[1:]
target, seeds = TARGETS[name]
with TemporaryDirectory() as folder:
    scratch, corpus = Path(folder), Path(folder, "corpus")
    corpus.mkdir()
    for number, seed in enumerate(seeds()):
        (corpus / str(number)).write_bytes(seed)
    (scratch / "words").write_text("".join(f'" {word} "\n' for word in WORDS))
    flags = [
        f"-max_total_time={seconds}",
        "-max_len=1000",
        "-timeout=60",
        f"-dict={scratch / 'words'}",
    ]
    atheris.Setup(
        [sys.argv[0], *flags, "-rss_limit_mb=4096", str(corpus)], lambda data: target(data, scratch)
    )
    atheris.Fuzz()
