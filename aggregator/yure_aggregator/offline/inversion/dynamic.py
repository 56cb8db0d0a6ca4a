"""The dynamic inversion: from coarse scales to fine, by quasi-Newton steps on adjoint gradients."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import optimize

from yure_aggregator.geography import Floats
from yure_aggregator.offline.common.array_cache import digest
from yure_aggregator.offline.common.checkpoints import Checkpoint
from yure_aggregator.offline.common.reporting import Reporter
from yure_aggregator.offline.inversion.misfit import Misfit
from yure_aggregator.offline.inversion.problem import Problem, held_plane
from yure_aggregator.offline.inversion.solution import Solution, history_of
from yure_aggregator.offline.inversion.timed_rupture import DROP, SLOPE, TIME, TimedRupture, Trace
from yure_aggregator.offline.inversion.unknowns import Start, Unknowns

# As a share of the speed at which the starting strength drop would drive a cell.
_SOFTNESS = 0.01
# Of a scale's evaluations, these go to it with its rupture times fixed.
_FIXED_SHARE = 0.25
# It has converged if the last fifth of its last leg took less than this off the misfit.
_SETTLED, _FEWEST = 0.01, 10
_FIRST_STEP, _LEAST_MISFIT, _SAVE_S = 0.1, 1e-4, 5.0


@dataclass
class Progress:
    """The state from which a run resumes. A leg is one scale, with rupture times fixed or free."""

    leg: int = 0
    vector: Floats | None = None
    #: The leg and the least value so far, at each evaluation.
    log: list[tuple[int, float]] = field(default_factory=list)


class Objective:
    """The log of a vector's misfit plus its roughness, and the gradient, at the scale last set.

    With the log, smoothing counts for as much beside a close fit as beside a poor one.
    """

    def __init__(self, problem: Problem, start: Start, dtype: type = np.float32) -> None:
        self.problem, self._start, given = problem, start, problem.case.dynamic
        grid, medium = problem.grid, problem.medium
        farthest_m = problem.case.distances_m(grid).max() + min(grid.size_m[0], 2e4) / 2
        plane = held_plane(grid, medium, given.duration_s or farthest_m / (0.6 * medium.vs_ms))
        soft_ms = _SOFTNESS * start.strength_drop_pa / problem.medium.impedance
        self.rupture, self.dt_s = TimedRupture(plane, soft_ms, dtype), plane.dt_s
        spectra = problem.radiation.frequencies.of_steps(plane.dt_s * np.arange(plane.count + 1.0))
        self._parts: np.ndarray = np.vstack([spectra.real, spectra.imag]).astype(dtype)
        self.set_scale(given.divisions[0])

    def set_scale(self, divisions: int) -> None:
        """The corner is Vs over a block's length. The last scale has the whole band."""
        problem, given = self.problem, self.problem.case.dynamic
        self.unknowns = Unknowns(problem, self._start, divisions, self.dt_s)
        corner_hz = problem.medium.vs_ms * divisions / max(problem.grid.size_m)
        corner_hz = max(corner_hz, 2 * max(site.band_hz[0] for site in problem.sites))
        corner_hz = math.inf if divisions == given.divisions[-1] else corner_hz
        scalogram = given.scalogram * (divisions >= min(4, given.divisions[-1]))
        self._misfit = Misfit(problem, corner_hz, scalogram)

    def forward(self, vector: Floats) -> tuple[Floats, Trace, np.ndarray]:
        """The model, its rupture, and the spectra at the stations."""
        radiation, model = self.problem.radiation, self.unknowns.model(vector)
        trace = self.rupture.run(model)
        real, imaginary = np.split(self._parts @ trace.steps_m.astype(self._parts.dtype), 2)
        return model, trace, radiation.spectra(real + 1j * imaginary) * self._delay(vector)

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        radiation, (model, trace, spectra) = self.problem.radiation, self.forward(vector)
        value, by_waveforms = self._misfit(radiation.waveforms(spectra))
        by_spectra = radiation.synthesis @ by_waveforms.T
        by_shift = np.sum(-1j * radiation.frequencies.omega[:, None] * spectra * by_spectra).real
        by_rates = radiation.back(by_spectra * self._delay(vector))
        by_steps = self._parts.T @ np.vstack([by_rates.real, -by_rates.imag])
        by_model = self.rupture.gradient(model, trace, by_steps)
        rough, by_rough = self.unknowns.roughness(vector)
        gradient = self.unknowns.gradient(vector, model, by_model, by_shift)
        weight, value = self.problem.case.dynamic.smoothing, value + _LEAST_MISFIT
        return math.log(value) + weight * rough, gradient / value + weight * by_rough

    def _delay(self, vector: Floats) -> np.ndarray:
        return np.exp(-1j * self.problem.radiation.frequencies.omega * vector[-1])[:, None]


def budgets(problem: Problem) -> list[int]:
    """The total evaluations allowed by the end of each leg, in proportion to its divisions."""
    given = problem.case.dynamic
    shares = np.outer(given.divisions, [_FIXED_SHARE, 1 - _FIXED_SHARE]).cumsum()
    return np.ceil(given.evaluations * shares / shares[-1]).astype(int).tolist()


def invert(
    problem: Problem,
    start: Start | None = None,
    progress: Progress | None = None,
    on_evaluation: Callable[[Progress], None] = lambda progress: None,
) -> Solution:
    """Invert for rupture time, Dc and strength drop. It resumes from `progress`, and updates it."""
    objective, progress = Objective(problem, start or Start.of(problem)), progress or Progress()
    scales, ends = problem.case.dynamic.divisions, budgets(problem)
    objective.set_scale(scales[progress.leg // 2])
    if progress.vector is None:
        progress.vector = _first_vector(objective)
    while True:
        _descend(objective, progress, ends[progress.leg], on_evaluation)
        if progress.leg + 1 == len(ends):
            return _solution(objective, progress.vector, progress)
        coarser = objective.unknowns
        objective.set_scale(scales[(progress.leg + 1) // 2])
        refined = objective.unknowns.refined(coarser, progress.vector)
        progress.leg, progress.vector = progress.leg + 1, refined


def invert_resumably(problem: Problem, path: Path, reporter: Reporter) -> Solution:
    """Run `invert` with a checkpoint at `path`, from which a stopped run resumes."""
    given, progress = problem.case.dynamic, Progress()
    settings = problem.case.model_dump(exclude={"kinematic": True, "dynamic": {"evaluations"}})
    checkpoint = Checkpoint(path, digest(settings, problem.sites, problem.observed), _SAVE_S)
    if held := checkpoint.load():
        log = [(int(leg), value) for leg, value in held["log"].tolist()]
        progress = Progress(int(held["leg"]), held["vector"], log)
        reporter.note(f"Going on from evaluation {len(log)}, as {path} has it.")

    def on_evaluation(now: Progress) -> None:
        scale, times = given.divisions[now.leg // 2], ("fixed", "free")[now.leg % 2]
        advance(1, f"{scale} across, times {times}: {now.log[-1][1]:.3g}")
        if checkpoint.is_due:
            checkpoint.save(**vars(now))

    with reporter.stage("Inverting", given.evaluations) as advance:
        advance(len(progress.log))
        try:
            return invert(problem, None, progress, on_evaluation)
        finally:
            if progress.log:
                checkpoint.save(**vars(progress))


def _first_vector(objective: Objective) -> Floats:
    """A start that hardly ruptures has no gradient, so its Dc is shortened until it does."""
    vector, count = objective.unknowns.zeros(), objective.unknowns.count
    for _ in range(5):
        mean_m = objective.forward(vector)[1].steps_m.sum(axis=0).mean()
        if mean_m > 0.1 * objective.problem.mean_slip_m:
            break
        vector[:count] += 0.25
        vector[count : 2 * count] -= 0.5
    return vector


class _BudgetSpentError(Exception):
    """The leg has used all its evaluations."""


def _descend(
    objective: Objective, progress: Progress, until: int, on_evaluation: Callable[[Progress], None]
) -> None:
    """L-BFGS-B, started afresh whenever it stalls on a kink, for as long as that helps."""
    least = math.inf

    def evaluate(scaled: Floats) -> tuple[float, Floats]:
        nonlocal least
        if len(progress.log) >= until:
            raise _BudgetSpentError
        value, gradient = objective(scaled * unit)
        if value < least:
            least, progress.vector = value, scaled * unit
        progress.log.append((progress.leg, math.exp(least)))
        on_evaluation(progress)
        return value, gradient * unit

    # Its first step has a length of one unit.
    unit, before = _FIRST_STEP * math.sqrt(objective.unknowns.count), math.inf
    bounds = objective.unknowns.bounds(None if progress.leg % 2 else progress.vector) / unit
    options = {"maxcor": 30, "ftol": 1e-5, "gtol": 1e-9, "maxls": 8}
    with contextlib.suppress(_BudgetSpentError):
        while math.isinf(least) or least < before - 1e-3:
            before, first = least, np.array(progress.vector) / unit
            optimize.minimize(
                evaluate, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options
            )


def _solution(objective: Objective, vector: Floats, progress: Progress) -> Solution:
    """Where slip ends short of Dc, only the slope is known, and so Dc is given as that slip."""
    problem, (model, trace, spectra) = objective.problem, objective.forward(vector)
    slip_m, shape = trace.steps_m.sum(axis=0), problem.grid.shape
    dc_m = np.minimum(model[DROP] / model[SLOPE], slip_m)
    history = history_of(
        problem.grid, objective.dt_s, trace.steps_m, model[TIME], float(vector[-1])
    )
    traction_pa = trace.loads_pa - problem.medium.impedance * trace.steps_m / objective.dt_s
    fallen_pa = model[SLOPE] * dc_m
    maps = {
        "stress_drop_pa": np.where(slip_m > 0, fallen_pa - trace.peak_pa, -traction_pa[-1]),
        "strength_drop_pa": fallen_pa,
        "dc_m": dc_m,
        "dc_is_lower_bound": dc_m == slip_m,
    }
    last = [value for leg, value in progress.log if leg == progress.leg]
    fall = last[-max(len(last) // 5, _FEWEST)] - last[-1] if len(last) >= _FEWEST else math.inf
    doubts = []
    if fall > _SETTLED and len(progress.log) >= problem.case.dynamic.evaluations:
        doubts.append("its misfit was still falling at the end; raise dynamic.evaluations")
    if trace.steps_m[-1].sum() > 0.1 * trace.steps_m.sum(axis=1).max():
        doubts.append("the fault is still slipping at the end; raise dynamic.duration_s")
    return Solution(
        history,
        problem.radiation.waveforms(spectra),
        traction_pa.reshape(-1, *shape),
        {name: values.reshape(shape) for name, values in maps.items()},
        {"evaluations": len(progress.log), "shift_s": float(vector[-1])},
        tuple(doubts),
    )
