"""The samples for data, through the command line on real files, against pandas and NumPy."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.optimize import least_squares
from scipy.signal import lfilter

from lucid.cli import main

SAMPLES = Path(__file__).parents[2] / "samples"


@pytest.fixture
def table(engine):
    def run(name, binding, *shown):
        options = ["--input", binding, "--format", "csv", "--engine", engine, "--stats"]
        options += [f"--show={variable}" for variable in shown]
        result = CliRunner().invoke(main, ["run", str(SAMPLES / f"{name}.ipl"), *options])
        assert result.exit_code == 0, result.stderr
        engines = {line.partition(":")[0] for line in result.stderr.splitlines()}
        assert engines & {"python", "native"} == {engine}
        return pd.read_csv(io.StringIO(result.stdout))

    return run


@pytest.fixture
def weather(real_data):
    return real_data / "seattle-weather.csv"


def test_smooth(table, weather):
    expected = pd.read_csv(weather).temp_max.ewm(alpha=0.1, adjust=False).mean()
    assert len(expected) == 1461
    np.testing.assert_allclose(table("smooth", f"temp={weather}:temp_max").value, expected, 1e-13)


def test_anomalies(table, weather):
    rain = pd.read_csv(weather).precipitation
    past = rain.shift().expanding(30)
    scores = ((rain - past.mean()) / past.std()).fillna(0)
    found = table("anomalies", f"x={weather}:precipitation", "score", "alert")
    np.testing.assert_allclose(found.score, scores, rtol=1e-9)
    assert found.alert.tolist() == (scores.abs() > 3).tolist()
    assert found.alert.any()


def least_squares_level(readings):
    """The last level and its variance, from all readings at once and with no recurrence."""
    steps = np.diff(np.eye(len(readings)), axis=0)
    precision = np.diag(readings.notna() / 9.0) + steps.T @ steps / 0.5
    evidence = readings.fillna(0).to_numpy() / 9.0
    precision[0, 0] += 1 / 1000
    evidence[0] += readings.dropna().iloc[0] / 1000
    covariance = np.linalg.inv(precision)
    return covariance[-1] @ evidence, covariance[-1, -1]


@pytest.mark.parametrize("gaps", [[], [5, 6, 7, 59], [0, 1]], ids=["whole", "gaps", "late start"])
def test_kalman(table, weather, tmp_path, gaps):
    days = pd.read_csv(weather).head(120)
    days.loc[gaps, "temp_max"] = np.nan
    days.to_csv(tmp_path / "days.csv", index=False)
    found = table("kalman", f"z={tmp_path / 'days.csv'}:temp_max", "level", "variance")
    assert len(found) == 120
    for day in (2, 6, 8, 59, 119):
        expected = least_squares_level(days.temp_max[: day + 1])
        np.testing.assert_allclose([found.level[day], found.variance[day]], expected, rtol=1e-9)


def test_crossover(table, real_data, tmp_path):
    pd.read_csv(real_data / "stocks.csv").query("symbol == 'IBM'").to_csv(tmp_path / "ibm.csv")
    price = pd.read_csv(tmp_path / "ibm.csv").price
    fast, slow = (price.rolling(width, min_periods=1).mean() for width in (3, 12))
    is_held = (fast > slow).shift(fill_value=False)
    equity = (1 + price.pct_change().where(is_held, 0)).cumprod()
    found = table("crossover", f"price={tmp_path / 'ibm.csv'}:price", "equity", "drawdown")
    np.testing.assert_allclose(found.equity, equity, rtol=1e-12)
    np.testing.assert_allclose(found.drawdown, 1 - equity / equity.cummax(), atol=1e-12)
    assert found.drawdown.max() > 0.05


def test_arma_fit(weather):
    x = pd.read_csv(weather).temp_max.to_numpy()
    expected = least_squares(lambda p: lfilter([1, -p[1]], [1, p[2]], x - p[0]), [10, 0.1, 0.1]).x
    command = [sys.executable, SAMPLES / "arma_fit.py", weather, "temp_max"]
    found = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    np.testing.assert_allclose(np.array(found[1::2], float), expected, atol=2e-3)
