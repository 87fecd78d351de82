"""Matplotlib pictures of answers, runs and studies.

Each function draws on ``ax``, or on a new pyplot figure if none is given, and returns the axes.
A level has the same colour in all of them.
"""

from qite_qudit.plots.answers import part_sizes, partition
from qite_qudit.plots.runs import energy, generators, sizes_over_time
from qite_qudit.plots.statistics import ratio_band, size_distribution

__all__ = [
    "energy",
    "generators",
    "part_sizes",
    "partition",
    "ratio_band",
    "size_distribution",
    "sizes_over_time",
]
