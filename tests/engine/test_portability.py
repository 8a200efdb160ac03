"""The kernels name no instruction set, so they give the same fits where there is no AVX2."""

import json
import os
import subprocess
import sys

from numpy.testing import assert_allclose

FIT = """
import numpy as np
from robmix._regression.fit import fit_regression
from robmix.methods import StudentT

rng = np.random.default_rng(0)
X = rng.normal(size=(300, 2))
y = rng.choice([-2, 2], 300) * X.sum(axis=1) + rng.standard_t(3, 300)
fit = fit_regression(X, y, method=StudentT(3), leverage="mcd", tol=1e-14)
print([*fit.coef.ravel().tolist(), fit.log_likelihood, int(fit.kept.sum())])
"""


def fit_with(**settings):
    output = subprocess.check_output([sys.executable, "-c", FIT], env=os.environ | settings)
    return json.loads(output)


def test_a_processor_with_no_extensions_gives_the_same_fit(tmp_path):
    generic = fit_with(
        NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="", NUMBA_CACHE_DIR=str(tmp_path)
    )
    assert list(tmp_path.rglob("*.nbc"))
    assert_allclose(generic, fit_with(), rtol=1e-6)
