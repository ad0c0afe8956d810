"""Means over time, with errors that allow for successive values being alike."""

from dataclasses import dataclass

import numpy as np

from evodisp._engine.cloud import Cloud
from evodisp._model.model import Floats

# A series is cut into this many stretches. Their means are free of fast noise, so what correlation
# is left between neighbours is that of the slowest changes, which decide the error.
BATCHES = 20


@dataclass(frozen=True, eq=False)
class Average:
    """The mean of each column of a series. With fewer rows than `BATCHES`, the rest is NaN."""

    mean: Floats
    error: Floats  # the standard error of the mean
    independent: Floats  # how many independent values the series is worth, from 1 to `BATCHES`
    scatter: Floats  # the standard deviation of the batches' means
    shift: Floats  # from the first batch to the last
    trend: Floats  # the shift, in units of what a random walk with such steps would make


def second_half(cloud: Cloud) -> np.ndarray:
    """Whether each sample is from the second half, and from before any evolving species died."""
    samples = cloud.samples
    return (samples.time >= samples.time.max(initial=0) / 2) & np.isfinite(samples.mean).all(axis=1)


def late_mean(cloud: Cloud) -> Floats:
    """The traits' mean over individuals, and over the second half of the time reached."""
    means = cloud.samples.mean
    rows = means[second_half(cloud)]
    if not len(rows):  # it died out soon after the last sample that it has
        rows = means[np.isfinite(means).all(axis=1)][-1:]
    return rows.mean(axis=0) if len(rows) else np.full(rows.shape[1], np.nan)


def late_densities(cloud: Cloud) -> Floats:
    """The densities, species by compartment, as means over the maps of the second half."""
    return cloud.maps.density[cloud.maps.time >= cloud.maps.time[-1] / 2].mean(axis=0)


def average(series: Floats) -> Average:
    """A series' mean and error. The batches' means are taken to be a first-order autoregression."""
    mean = series.mean(axis=0)
    if len(series) < BATCHES:
        return Average(mean, *np.full((5, len(mean)), np.nan))
    # From the first row, so that a series that never changes gives exact zeros.
    batches = np.array([part.mean(axis=0) for part in np.array_split(series - series[0], BATCHES)])
    centred, steps = batches - batches.mean(axis=0), np.diff(batches, axis=0)
    correlation = _ratio((centred[1:] * centred[:-1]).sum(axis=0), (centred**2).sum(axis=0))
    # A short series' own correlation is too low, by about this much.
    correlation = np.clip(correlation + (1 + 3 * correlation) / BATCHES, 0, 1)
    independent = np.maximum(BATCHES * (1 - correlation) / (1 + correlation), 1)
    scatter, shift = batches.std(axis=0, ddof=1), batches[-1] - batches[0]
    trend = _ratio(shift, steps.std(axis=0, ddof=1) * np.sqrt(len(steps)))
    return Average(mean, scatter / np.sqrt(independent), independent, scatter, shift, trend)


def _ratio(above: Floats, below: Floats) -> Floats:
    """The quotient, with 0 for 0/0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(above == 0, 0.0, above / below)
