"""Checksums, formats and batches."""

from pathlib import Path

import numpy as np
import pytest

from robmix._pipeline import storage
from robmix._pipeline.checksum import is_whole
from robmix._pipeline.errors import StudyError
from robmix._pipeline.layout import batch_path, cover
from robmix._pipeline.plan.run import Run
from robmix._pipeline.results import Results, stack
from robmix._pipeline.scaffold import init_workflow

FORMAT_1 = Path(__file__).parent / "format-1"


def test_any_changed_byte_and_any_truncation_is_noticed(results, folder):
    found = results()
    (path,) = folder.glob("results/fits/**/*.parquet")
    content = path.read_bytes()
    assert is_whole(path)
    for at in range(0, len(content), 7):
        for damaged in (content[:at], content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]):
            path.write_bytes(damaged)
            assert not is_whole(path)
    with pytest.raises(StudyError, match=r"0000002\.parquet is damaged\. Run snakemake"):
        found.fits("one")


def test_a_large_file_is_checked_from_its_start(results, folder):
    results(parameters={"n": 100_000, "weights": [1], "intercept": [3], "coef": [[0]]})
    (path,) = folder.glob("results/data/**/*.parquet")
    assert is_whole(path)
    path.write_bytes(b"Q" + path.read_bytes()[1:])
    assert not is_whole(path)


def test_a_later_format_is_refused(results, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(storage, "FORMAT", 2)
        found = results()
    with pytest.raises(StudyError, match="has format 2, from a later robmix"):
        found.fits("one")


def test_stored_files_of_format_1_open_whole(monkeypatch):
    monkeypatch.chdir(FORMAT_1)
    assert len(Run({"studies": ["study.yaml"]}, FORMAT_1).jobs) == 2
    raw = {
        "axes": ["n"],
        "data": {"files": {"data/0000000-0000001.parquet": [0, 2]}, "cells": [{"n": 12}]},
        "methods": [{"files": {"fits/0000000-0000001.parquet": [0, 2]}}],
    }
    found = Results("study", "quick", 2013, {}, {"one": raw}, {})
    fits, sample = found.fits("one"), found.sample("one", 1)
    assert fits[["method", "n", "replicate"]].to_numpy().tolist() == [["LS", 12, 0], ["LS", 12, 1]]
    assert stack(fits, "coef")[1, 0, 0] == pytest.approx(np.polyfit(sample.X[:, 0], sample.y, 1)[0])
    assert sample.truth["coef"].tolist() == [[2]]
    assert sample.component.tolist() == [0] * 11 + [-1]


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        ([], [(0, 10), (10, 20), (20, 25)]),
        ([(0, 3)], [(0, 3), (3, 10), (10, 20), (20, 25)]),
        ([(12, 40)], [(0, 10), (10, 12), (12, 25)]),
        ([(0, 5), (0, 15), (10, 30)], [(0, 15), (15, 25)]),
    ],
)
def test_new_batches_fill_the_gaps_between_stored_ones(tmp_path, stored, expected):
    for span in stored:
        batch_path(tmp_path, range(*span)).touch()
    planned = cover(tmp_path, 25, 10)
    assert [(span.start, span.stop) for span in planned.values()] == expected
    for path in reversed(planned):  # a job on a cluster plans again, and must find the same
        path.touch()
        assert cover(tmp_path, 25, 10) == planned


def test_init_overwrites_nothing(tmp_path):
    assert tmp_path / "Snakefile" in init_workflow(tmp_path)
    assert init_workflow(tmp_path) == []
    (tmp_path / "config/config.yaml").write_text("seed: 1")
    (tmp_path / "Snakefile").unlink()
    with pytest.raises(FileExistsError, match=r"config\.yaml"):
        init_workflow(tmp_path)
    assert (tmp_path / "config/config.yaml").read_text() == "seed: 1"
    assert not (tmp_path / "Snakefile").exists()
