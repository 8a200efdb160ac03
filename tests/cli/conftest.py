"""Run the command in this process, in an empty folder."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from robmix._cli import main


@pytest.fixture
def robmix(tmp_path, monkeypatch, capsys):
    """`robmix("fit", ...)` has the command's `out` and `err`. Its exit status must be `status`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert ended.value.code == status, err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def sales(tmp_path):
    """Two planes with a category; row 0 is an outlier and row 1 lacks a value. It is sales.csv."""
    rng, n = np.random.default_rng(0), 240
    price, area = rng.uniform(1, 9, n), rng.lognormal(size=n)
    city, kind = rng.choice(["Bern", "Köln", "Oslo"], n), rng.random(n) < 0.3
    sold = np.where(kind, 40 - price, 2 * price + np.log(area)) + 3 * (city == "Oslo")
    frame = pd.DataFrame({"sold": sold + rng.normal(0, 0.3, n), "price": price, "area": area})
    frame = frame.round(4).assign(city=city)
    frame.loc[0, "sold"], frame.loc[1, "price"] = 300, np.nan
    frame.to_csv(tmp_path / "sales.csv", index=False)
    return frame
