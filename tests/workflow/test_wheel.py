"""The wheel carries the whole workflow. scripts/check-install does this in a clean environment."""

import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_a_folder_from_the_wheels_init_runs_the_wheels_rules(fresh, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site packages"
    with zipfile.ZipFile(next(tmp_path.glob("robmix-*.whl"))) as wheel:
        wheel.extractall(site)
        assert not [name for name in wheel.namelist() if "__pycache__" in name]
    fresh.environment["PYTHONPATH"] = str(site)
    fresh.call(sys.executable, "-c", "from robmix._cli import main; main()", "init", "new")
    for name in ("config/studies/toy.yaml", "plain.py", "ridge.py", "shared.py"):
        (fresh / name).rename(fresh / "new" / name)
    fresh.folder /= "new"
    for pattern in ("config/**/*.yaml", "data/*", "profiles/*/*"):
        assert all((fresh / path.relative_to(ROOT)).is_file() for path in ROOT.glob(pattern))
    assert not (fresh / "reports").exists()
    fresh.edit("plain.py", "def fit", "import sys; print(sys.modules['robmix'])\ndef fit")
    fresh.run("--config", "studies=toy")
    assert str(site) in next(fresh.folder.glob("logs/fits/toy/*/plain-*/*.log")).read_text()
    assert (fresh / "reports/quick/toy/report.tex").is_file()
