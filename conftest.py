"""Lets the examples in docstrings say ``qq`` and ``np``, and write files."""

import matplotlib
import numpy as np
import pytest

import qite_qudit

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _example_context(doctest_namespace, tmp_path, monkeypatch):
    doctest_namespace.update(qq=qite_qudit, np=np)
    monkeypatch.chdir(tmp_path)
