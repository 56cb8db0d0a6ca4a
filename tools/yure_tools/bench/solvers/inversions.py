"""Benchmark the inversions on the source thesis's synthetic cases, SIV's, and Amatrice."""

import json
import os
import statistics
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from scipy.interpolate import interp1d

from yure_aggregator.geography import Floats
from yure_aggregator.offline.inversion import dynamic, ensemble, kinematic
from yure_aggregator.offline.inversion.case_files import Study, read_study
from yure_aggregator.offline.inversion.problem import Problem
from yure_aggregator.offline.inversion.solution import Solution
from yure_aggregator.offline.inversion.unknowns import Start
from yure_aggregator.offline.rupture.history import SlipHistory
from yure_tools.bench.common.figures import Figure, misfit, within
from yure_tools.bench.common.timing import best_s, run_yure
from yure_tools.bench.solvers import linslip

# The source thesis's start, and four far from it: strength drop in Pa, Dc in m, speed in m/s.
_STARTS = (
    (0.722e6, 0.025, 3040),
    (2e6, 0.025, 2300),
    (4e5, 0.05, 2300),
    (2e6, 0.01, 3600),
    (4e5, 0.01, 3600),
)
_DRAWS = 5


def gradient_error(name: str, changes: dict[str, Any], directions: int = 4) -> float:
    """The worst relative error along random directions, from central differences in 64 bits."""
    problem = read_study(name, changes).problem
    exact = replace(problem.radiation, greens=problem.radiation.greens.astype(complex))
    objective = dynamic.Objective(replace(problem, radiation=exact), Start.of(problem), np.float64)
    objective.set_scale(4)
    rng = np.random.default_rng(0)
    vector = rng.normal(0, 0.15, objective.unknowns.zeros().shape)
    gradient, errors = objective(vector)[1], []
    for step in rng.normal(0, 1e-7, (directions, len(vector))):
        difference = (objective(vector + step)[0] - objective(vector - step)[0]) / 2
        errors.append(abs(gradient @ step / difference - 1))
    return max(errors)


def _on_cells(values: Floats, shape: tuple[int, int]) -> Floats:
    """The truth's finer cells, averaged."""
    *lead, nx, ny = values.shape
    return values.reshape(*lead, shape[0], nx // shape[0], shape[1], ny // shape[1]).mean((-3, -1))


def drop_correlation(study: Study, found: Solution, along_strike: bool = False) -> float:
    true_pa = _on_cells(study.true_maps["stress_drop_pa"], found.history.shape)
    pair = found.maps["stress_drop_pa"], true_pa
    ours, true = (x.mean(axis=1) if along_strike else x.ravel() for x in pair)
    return float(np.corrcoef(ours, true)[0, 1])


def rate_error(study: Study, found: Solution) -> float:
    """Relative L2 of the slip rate, in percent, averaged over tenths of a second."""

    def rates(history: SlipHistory | None) -> Floats:
        assert history
        slip_m = _on_cells(history.slip_m, found.history.shape)
        at = interp1d(
            history.time_s, slip_m, axis=0, bounds_error=False, fill_value=(0, slip_m[-1])
        )
        return np.diff(at(np.arange(0, 10, 0.1)), axis=0)

    return misfit(rates(found.history), rates(study.truth))


def degraded(noise: float, stations: list[int], seed: int) -> Study:
    """The 2-D case, with those stations alone, numbered from 1."""
    others = [f"S{k:02}" for k in range(1, 11) if k not in stations]
    changes = {"synthetic": {"noise": noise, "seed": seed}, "data": {"held_out": others}}
    return read_study("antiplane", changes)


def thesis() -> Iterator[Figure]:
    for name in ("antiplane", "asperity"):
        error = gradient_error(name, {"dynamic": {"scalogram": 1}})
        yield Figure(f"Adjoint gradient from finite differences, {name}", error, at_most=1e-4)
    scales = {}
    for divisions in ([1, 2, 4, 8], [8]):
        study = read_study("asperity", {"dynamic": {"divisions": divisions}})
        found = (dynamic.invert(study.problem, Start(*start)) for start in _STARTS)
        scales[len(divisions)] = [drop_correlation(study, each) for each in found]
    yield Figure("8 by 8: stress drop's correlation", scales[4][0], at_least=0.8)
    yield Figure("The same on a single scale", scales[1][0], at_most=scales[4][0])
    yield Figure("Median of five starts", many := statistics.median(scales[4]))
    yield Figure("The same on a single scale", statistics.median(scales[1]), at_most=many)
    yield Figure("Worst of five starts", min(scales[4]))

    every, errors = list(range(1, 11)), {}
    for noise, stations, easier in (
        (0.0, every, None),
        (0.1, every, (0.0, 10)),
        (1.0, every, (0.1, 10)),
        (0.1, [1, 4, 7, 10], (0.1, 10)),
        (0.1, [7], (0.1, 4)),
    ):
        studies = [degraded(noise, stations, seed) for seed in range(_DRAWS if noise else 1)]
        error = errors[noise, len(stations)] = statistics.mean(
            rate_error(s, dynamic.invert(s.problem)) for s in studies
        )
        label = f"2-D, {noise:.0%} noise, {len(stations)} stations: slip rate's error"
        yield Figure(label, error, "%", *((2.5 * errors[easier], errors[easier]) if easier else ()))
    studies = [degraded(1.0, every, seed) for seed in range(_DRAWS)]
    error = statistics.mean(rate_error(s, kinematic.invert(s.problem)) for s in studies)
    yield Figure("Kinematic, 100% noise, 10 stations", error, "%", at_least=errors[1.0, 10])

    problem = degraded(0.1, every, 0).problem
    fitted = dynamic.invert(problem).waveforms
    kept = ensemble.without_outliers([ensemble.member(problem, fitted, seed) for seed in range(16)])
    correlation = np.corrcoef(*ensemble.trade_off(kept))[0, 1]
    yield Figure("16 members: rupture time's correlation with Dc", correlation, at_most=-0.3)
    correlation = np.corrcoef(*ensemble.trade_off(kept, "strength_drop_pa"))[0, 1]
    yield Figure("With strength drop", correlation)

    study = read_study("kagoshima")
    solution = dynamic.invert(study.problem)
    yield Figure("Kagoshima: stress drop's correlation", drop_correlation(study, solution))
    yield Figure("Along the strike", drop_correlation(study, solution, True), at_least=0.9)


def _fit(name: str, problem: Problem, found: Solution, least: float) -> Iterator[Figure]:
    fit, mw = problem.variance_reduction(found.waveforms), problem.case.hypocentre.magnitude
    yield Figure(f"{name}: variance reduction", fit, at_least=least)
    yield Figure(f"{name}: Mw", found.history.magnitude, "", mw + 0.15, mw - 0.15)


def surface_slip(data: Path) -> Iterator[Figure]:
    """A synthetic earthquake that breaks the surface, from an independent code."""
    folder = data / "solvers" / "surface-slip"
    history = kinematic.invert(read_study(folder).problem).history
    true = np.genfromtxt(folder / "true_slip.csv", delimiter=",", names=True)
    true = np.sort(true, order=("x_m", "y_m")).reshape(len(np.unique(true["x_m"])), -1)
    slip_m, time_s = (_on_cells(true[name], history.shape) for name in ("slip_m", "rupture_time_s"))
    ours_m, name = history.slip_m[-1, 0], "Synthetic surface slip"
    correlation = np.corrcoef(ours_m.ravel(), slip_m.ravel())[0, 1]
    yield Figure(f"{name}: correlation", correlation, at_least=0.95)
    yield within(
        f"{name}: top kilometre", 100 * (ours_m[:, 0].sum() / slip_m[:, 0].sum() - 1), 20, "%"
    )
    late_s = (history.rupture_time_s - time_s)[slip_m > slip_m.max() / 4]
    yield within(f"{name}: median rupture time where it slipped most", np.median(late_s), 0.4, "s")


def real(data: Path) -> Iterator[Figure]:
    """Every fourth station is left out in turn, which leaves each out once."""
    with tempfile.TemporaryDirectory() as folder:
        linslip.write_case(data, "siv_inv1", Path(folder, "siv"))
        problem = read_study(Path(folder, "siv")).problem
        yield from _fit("SIV inv1, kinematic", problem, kinematic.invert(problem), 0.9)
        codes = linslip.write_case(data, "amatrice2016", Path(folder))
        problem = read_study(folder).problem
    for name, method, least in (("kinematic", kinematic, 0.65), ("dynamic", dynamic, 0.55)):
        yield from _fit(f"Amatrice, {name}", problem, method.invert(problem), least)
        predicted = np.zeros_like(problem.observed)
        for first in range(4):
            given = problem.case.data.model_copy(update={"held_out": codes[first::4]})
            fewer = replace(problem, case=problem.case.model_copy(update={"data": given}))
            predicted[fewer.is_held_out] = method.invert(fewer).waveforms[fewer.is_held_out]
        stations = np.repeat(codes, 3)
        each = [problem.variance_reduction(predicted, stations == code) or 0 for code in codes]
        overall = problem.variance_reduction(predicted)
        yield Figure(f"Amatrice, {name}: at stations left out", overall)
        yield Figure("The same, at the median station", statistics.median(each))


def speed(data: Path) -> Iterator[Figure]:
    problem = read_study("kagoshima").problem
    objective = dynamic.Objective(problem, Start.of(problem))
    for divisions in (1, 16):
        objective.set_scale(divisions)
        vector = objective.unknowns.zeros()
        forward_s, both_s = (best_s(partial(f, vector), 15) for f in (objective.forward, objective))
        yield Figure(f"A gradient of {len(vector)} unknowns", both_s / forward_s, "forward runs", 4)
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, XDG_CACHE_HOME=folder),
    ):
        seconds, _ = run_yure("invert", "dynamic", "kagoshima", "--out", folder)
        yield Figure("Kagoshima, 16 by 16, the whole command", seconds, "s", 300)
        linslip.write_case(data, "amatrice2016", Path(folder))
        seconds, peak_gb = run_yure("invert", "dynamic", folder, "--out", folder)
        count = json.loads(Path(folder, "result.json").read_text())["evaluations"]
    yield Figure("Amatrice, with its Green's functions", seconds, "s", 3600)
    yield Figure("Its gradients", count, at_most=2000)
    yield Figure("Its peak memory", peak_gb, "GB", 8)
