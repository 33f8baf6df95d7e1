from math import inf
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from eductor.errors import InputError
from eductor.values import EOD, Error
from lucid.writing.layout import Layout, Strip
from lucid.writing.plot import check_plot, plot

LINE = Layout({}, ("time",), ("value",))
DARKEST, BRIGHTEST = (68, 1, 84), (253, 231, 36)


def where(image, colour):
    """The mean row and column of the pixels of about that colour."""
    distance = np.abs(np.asarray(image.convert("RGB"), int) - colour).sum(axis=2)
    return np.argwhere(distance < 12).mean(axis=0)


def test_lines_are_labelled_and_text_stays_text(tmp_path):
    strips = [Strip((), 0, [[1, Error("x"), inf], [True, 2.5, EOD]])]
    plot(strips, Layout({"k": 3}, ("time",), ("_low", "high")), tmp_path / "p.svg", r"$\no$ 5")
    picture = (tmp_path / "p.svg").read_text()
    for label in r"$\no$ 5 at k=3", "_low", "high", "time":
        assert f"<!-- {label} -->" in picture


def test_a_heat_map_is_laid_out_like_the_table(tmp_path):
    strips = [Strip((0,), 0, [[1, 2]]), Strip((1,), 0, [[0, 1]])]
    plot(strips, Layout({}, ("i", "j"), ("u",)), tmp_path / "p.png", "t")
    with Image.open(tmp_path / "p.png") as image:
        high, low = where(image, BRIGHTEST), where(image, DARKEST)
    assert high[0] < low[0]
    assert high[1] > low[1]


def test_a_gif_has_a_frame_for_each_time(tmp_path):
    strips = [Strip((t, 0), 0, [[j == t for j in range(3)]]) for t in range(3)]
    plot(strips, Layout({}, ("time", "i", "j"), ("u",)), tmp_path / "p.gif", "t")
    with Image.open(tmp_path / "p.gif") as image:
        assert image.n_frames == 3
        spots = [image.seek(frame) or where(image, BRIGHTEST)[1] for frame in range(3)]
    assert spots[0] < spots[1] < spots[2]


@pytest.mark.parametrize(
    ("axes", "name", "message"),
    [
        (("time",), "p.bmp", "must end in"),
        ((), "p.png", "needs a range"),
        (("time", "i", "j"), "p.png", r"\.gif"),
        (("i", "j"), "p.gif", "ranges over i, j"),
        (("time",), "gone/p.png", "folder doesn't exist"),
    ],
)
def test_early_refusals(axes, name, message):
    with pytest.raises(InputError, match=message):
        check_plot(Layout({}, axes, ("value",)), Path(name))


def test_missing_matplotlib_names_the_command(monkeypatch):
    monkeypatch.setattr("lucid.writing.plot.find_spec", lambda _: None)
    with pytest.raises(InputError, match=r'pip install "\.\[plot\]"'):
        check_plot(LINE, Path("p.png"))


@pytest.mark.parametrize(
    ("values", "message"),
    [([], "nothing to plot"), (["a"], "the text 'a'"), ([10**400], "large"), ([1e308], "large")],
)
def test_what_cannot_be_drawn_leaves_no_file(tmp_path, values, message):
    with pytest.raises(InputError, match=message):
        plot([Strip((), 0, [values])], LINE, tmp_path / "p.png", "t")
    assert not list(tmp_path.iterdir())
