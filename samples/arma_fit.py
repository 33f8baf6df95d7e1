"""Fits arma.ipl to a column of a CSV file: `python arma_fit.py FILE COLUMN`."""

import sys
from pathlib import Path

import pandas as pd
from scipy.optimize import minimize

import lucid

squared_error = lucid.load(Path(__file__).with_name("arma.ipl")).function()


def fit(x):
    def cost(point):
        level, memory, echo = point
        return squared_error(x=x, level=level, memory=memory, echo=echo)

    stable = [(None, None), (-0.999, 0.999), (-0.999, 0.999)]
    return minimize(cost, [x.mean(), 0.5, 0.0], bounds=stable, tol=1e-12).x


if __name__ == "__main__":
    path, column = sys.argv[1:]
    level, memory, echo = fit(pd.read_csv(path)[column].to_numpy())
    print(f"level {level:.4f}\nmemory {memory:.4f}\necho {echo:.4f}")
