"""The whole command on a monkey's recordings, against an independent computation."""

import os
import subprocess
import sys

import pandas as pd
import pytest

KEYS = ["measure", "condition", "period"]
MONKEYS = {"monkey1": ("reaching", "joe"), "monkey2": ("reaching-monkey2", "lili")}


@pytest.fixture(scope="module")
def monkey():
    """One in each run: both would take CI too close to half an hour."""
    return os.environ.get("NEOTUNING_MONKEY", "monkey1")


@pytest.fixture(scope="module")
def out(shared, monkey, tmp_path_factory):
    folder, (data, subject) = tmp_path_factory.mktemp(monkey), MONKEYS[monkey]
    arguments = ["reproduce", shared / "data" / data, "--subject", subject, "--out", folder]
    run = subprocess.run([sys.executable, "-m", "neotuning", *arguments], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return folder


@pytest.fixture(scope="module")
def reference(shared, monkey):
    return pd.read_csv(shared / "reference" / f"{monkey}.csv")


def test_every_row_of_the_reference_is_met(out, reference):
    summary = pd.read_csv(out / "summary.csv")
    assert list(summary) == [*KEYS, "value"]
    rows = reference.merge(summary, on=KEYS, how="outer", validate="one_to_one")
    assert len(rows) == len(reference) == 105
    missed = rows[~((rows["value"] - rows["independent"]).abs() <= rows["tolerance"])]
    assert missed.empty, missed.to_string()


def test_the_published_values_are_those_of_the_reference(out, reference):
    printed = reference.dropna(subset="paper").merge(
        pd.read_csv(out / "comparison.csv", dtype={"paper": str}), on=KEYS, how="left", suffixes=("", "_ours")
    )
    assert printed["paper_ours"].str.removeprefix("> ").astype(float).tolist() == printed["paper"].tolist()


def test_nothing_is_left_out_of_the_report(out):
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "did not allow" not in page
    assert "do not allow" not in page
    assert page.count("<figure>") == 19
