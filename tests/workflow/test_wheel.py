"""The wheel carries the whole workflow. scripts/check-install does this in a clean environment."""

import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_a_folder_from_the_wheels_init_runs_the_wheels_rules(fresh, tmp_path):
    build = f"import os, hatchling.build as b; os.chdir({str(ROOT)!r}); b.build_wheel({str(tmp_path)!r})"
    fresh.call(sys.executable, "-c", build)
    site = tmp_path / "site packages"
    with zipfile.ZipFile(next(tmp_path.glob("robmix-*.whl"))) as wheel:
        wheel.extractall(site)
        assert not [name for name in wheel.namelist() if "__pycache__" in name]
    fresh.environment["PYTHONPATH"] = str(site)
    fresh.call(sys.executable, "-c", "from robmix._cli import main; main()", "init", "new")
    for name in ("config/studies/toy.yaml", "plain.py", "ridge.py", "shared.py"):
        (fresh / name).rename(fresh / "new" / name)
    fresh.folder /= "new"
    for pattern in ("config/**/*.yaml", "data/*", "profiles/*/*", "reports/templates/**/*.j2"):
        assert all((fresh / path.relative_to(ROOT)).is_file() for path in ROOT.glob(pattern))
    assert str(site) in fresh.run("--printshellcmds", "--verbose", "--config", "studies=toy")
    assert (fresh / "reports/quick/toy/report.tex").is_file()
