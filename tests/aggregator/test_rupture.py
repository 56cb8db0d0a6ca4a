"""The rupture solver against closed forms, its direct sum, and SCEC's solutions."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from yure_aggregator.errors import InputError
from yure_aggregator.offline.rupture.case_files import CASES, read_job
from yure_aggregator.offline.rupture.direct import direct_sum
from yure_aggregator.offline.rupture.friction import slip_speed_ms
from yure_aggregator.offline.rupture.history_file import read_slip_history, write_result
from yure_aggregator.offline.rupture.plane import LONGEST_STEP, Medium, Plane
from yure_aggregator.offline.rupture.solve import solve
from yure_aggregator.offline.rupture.spectral import Spectral
from yure_sim.scenario.solved import SolvedSource
from yure_tools.bench.common.figures import misfit
from yure_tools.bench.solvers import cracks, hybrid, scec

pytestmark = pytest.mark.xdist_group("rupture")
ROCK = Medium(3464, 2670, 6000)
COARSE = {"cell_m": 500, "duration_s": 9}


@pytest.fixture(scope="module")
def tpv3():
    return solve(read_job("tpv3", COARSE | {"fault": {"strike_deg": 90, "dip_deg": 30}}))


@pytest.mark.parametrize(
    ("kind", "shape", "memory"),
    [
        ("3d", (7, 4), math.inf),
        ("3d", (3, 6), 9),
        ("in-plane", (31, 1), 20),
        ("antiplane", (8, 1), 99),
    ],
)
@pytest.mark.parametrize("is_held", [False, True])
def test_the_fast_solver_is_the_direct_sum(kind, shape, memory, is_held):
    plane = Plane(kind, ROCK, shape, 100, 0.009, 70, 900, memory, 35, is_held)
    fast, plain, rng = Spectral(plane), direct_sum(plane), np.random.default_rng(0)
    slips = rng.normal(size=(69, fast.components, *shape))
    assert misfit(*(np.array([e.advance(slip) for slip in slips]) for e in (fast, plain))) < 0.02


@pytest.mark.parametrize("vp_ms", [4500, 6000, 7000, 10_000])
def test_a_fault_free_of_friction_rings_down_at_the_longest_step(vp_ms):
    dt_s = LONGEST_STEP * 100 / max(vp_ms, 6000)
    plane = Plane("3d", replace(ROCK, vp_ms=vp_ms), (15, 15), 100, dt_s, 1500, 0, 200)
    solver, sizes = Spectral(plane), []
    slip_m = np.random.default_rng(0).normal(size=(2, 15, 15))
    for _ in range(plane.count):
        slip_m = solver.advance(slip_m) * dt_s / ROCK.impedance
        sizes.append(np.linalg.norm(slip_m))
    assert max(sizes[-200:]) < max(sizes[300:500])


@given(*[st.floats(0, 1e8)] * 3, st.floats(0.1, 2), st.floats(0, 3))
def test_friction_balances_the_load(load, residual, drop, dc_m, path_m):
    speed = slip_speed_ms(load, residual + drop, residual, dc_m, path_m, 5e6, 0.005)
    strength = residual + drop * max(1 - (path_m + speed * 0.0025) / dc_m, 0)
    assert load - 5e6 * speed == pytest.approx(min(strength, load), abs=1)


@pytest.mark.parametrize("kind", ["antiplane", "in-plane"])
def test_the_static_crack(kind):
    coarse, fine = (cracks.static_error(kind, cells) for cells in (12, 24))
    assert fine < 2 < coarse


def test_the_penny_and_kostrovs_crack():
    assert cracks.static_error("3d", 12) < 5
    assert cracks.kostrov_error(64) < 0.8 * cracks.kostrov_error(16) < 2


def test_what_friction_leaves_is_radiated():
    assert abs(cracks.energy_error("full-space", 25)) < 4


def test_tpv3_and_tpv205(data):
    time, *others = scec.tpv3(data, 300)
    assert time.value < 1
    assert max(abs(figure.value) for figure in others) < 4
    slip, arrival = scec.tpv205(data, 100)
    assert (slip.verdict, arrival.verdict) == ("met", "met")


def test_the_hybrid_is_the_mirror_image():
    ours, with_no_surface = hybrid.mirror_errors()
    assert ours < 0.5 < 2 < with_no_surface


def test_the_hybrids_stress_beats_elements_five_times_finer():
    converged = hybrid.stress_by_elements(11, 60)
    assert misfit(hybrid.stress_by_hybrid(), converged) < misfit(
        hybrid.stress_by_elements(5, 60), converged
    )


def test_a_pulse_reflects_from_a_layer():
    assert {figure.verdict for figure in hybrid.layers("two-layer")} == {"met"}


def test_a_history_is_saved_whole_and_is_a_source(tpv3, tmp_path):
    write_result(tmp_path / "result.npz", tpv3.history)
    history = read_slip_history(tmp_path)
    assert np.array_equal(history.slip_m, tpv3.history.slip_m)
    assert history.coarser(7).moment_nm() == pytest.approx(history.moment_nm(), rel=1e-5)
    source = SolvedSource.of(history, 35, 135, 0)
    assert (source.depth_km, source.magnitude) == pytest.approx((3.75, 6.95), abs=0.03)
    parts = source.subfaults()
    assert np.ptp(parts.east_km) == pytest.approx(30, abs=2)
    assert parts.depth_km[parts.north_km.argmin()] == pytest.approx(7.5, abs=0.5)
    (tmp_path / "result.npz").write_bytes((tmp_path / "result.npz").read_bytes()[:9999])
    with pytest.raises(InputError, match="not a whole result"):
        read_slip_history(tmp_path)


@settings(max_examples=20)
@given(st.floats(0, 360), st.floats(0, 90), st.floats(-180, 180))
def test_tensors_are_aki_and_richards(tpv3, strike, dip, rake):
    tensor = replace(tpv3.history, strike_deg=strike, dip_deg=dip, rake_deg=rake).unit_tensors()[0]
    f, d, r = np.radians([strike, dip, rake])
    xy = np.sin(d) * np.cos(r) * np.cos(2 * f) + np.sin(2 * d) * np.sin(r) * np.sin(2 * f) / 2
    xz = -np.cos(d) * np.cos(r) * np.cos(f) - np.cos(2 * d) * np.sin(r) * np.sin(f)
    assert tensor[[0, 0, 2], [1, 2, 2]] == pytest.approx(
        [xy, xz, np.sin(2 * d) * np.sin(r)], abs=1e-9
    )


def test_a_grid_and_a_welded_patch(tmp_path):
    (tmp_path / "g.csv").write_text("X_m;Dc_m\n-9000;0,3\n9000;0,5\n")
    (path := tmp_path / "a.toml").write_text(
        'base = "tpv205-2d"\ngrid = "g.csv"\ncell_m = 200\nduration_s = 6\npatches = [\n'
        "{x_m = [-1500, 1500], shear_mpa = 81.6}, {x_m = [4000, 15000], welded = true}]"
    )
    job = read_job(path)
    found, x_m = solve(job), job.case.centres_m()[0]
    assert job.fault.dc_m[[0, -1], 0].tolist() == [0.3, 0.5]
    assert np.array_equal(found.slip_m[:, 0] > 0, x_m < 4000)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"time_step_s": 0.02}, "unstable with cells of 100 m; the longest is 0.0105 s"),
        ({"fault": {"residual_mpa": 90}}, "impossible friction at x = .* above the peak"),
        ({"fault": {"dc_m": 0.001}}, "weakens within one"),
        ({"fault": {"dc_m": 0}}, "fault.dc_m: should be greater than 0"),
        ({"patches": []}, "never nucleates.* 11.2 MPa"),
        ({"cell_m": 5}, r"needs about [\d,.]+ GB of memory, and 8.0 GB is free"),
        ({"cell_m": 0.001}, "needs about"),
        ({"cell_m": math.nan}, "--cell"),
        ({"patches": [{"x_m": [2e4, 3e4]}]}, r"patches\[1\] covers none"),
        ({"ground": {}, "fault": {"dip_deg": 45}}, "only for a fault that dips 85°"),
        ({"ground": {"layers": [{"vs_ms": 900, "density_kgm3": 2e3, "bottom_m": 9}]}}, "antiplane"),
        ({"medium": {"vs": 3}}, "medium.vs: there is no such setting"),
    ],
)
def test_a_bad_case_is_refused_with_its_cause(changes, said):
    with pytest.raises(InputError, match=said):
        read_job("tpv3", changes, 8e9)


def test_tpv205_slips_as_it_should_at_the_surface_too(data):
    assert [figure.verdict for figure in scec.tpv205_3d(data, 250)] == ["met", "met"]


def test_a_fault_feels_the_surface_if_it_states_a_shallow_top_and_else_is_told_that_it_cannot():
    def job(ground=None, **fault):
        return read_job("tpv3", {"fault": fault, "ground": ground})

    gaps = [job(**f).case.image_gap for f in ({}, {"top_m": 0}, {"top_m": 500}, {"top_m": 9e3})]
    assert gaps == [None, 0, 10, None]
    assert job({"free_surface": False}, top_m=0).case.image_gap is None
    assert "those of a full space" in job(top_m=0, dip_deg=60).warnings[0]
    assert "those of a full space" in job(top_m=0, rake_deg=90).warnings[0]


@pytest.mark.parametrize("gap", [0, 3])
def test_an_image_is_the_same_as_a_second_fault_in_the_mirror(gap):
    half = Plane("3d", ROCK, (6, 4), 100, 0.009, 20, 900, image_gap=gap)
    imaged, doubled = Spectral(half), Spectral(replace(half, shape=half.extent, image_gap=None))
    for slip_m in np.random.default_rng(0).normal(size=(20, 2, 6, 4)):
        mirror_m = slip_m[:, :, ::-1] * [[[1]], [[-1]]]
        both_m = np.concatenate([mirror_m, np.zeros((2, 6, gap)), slip_m], axis=2)
        assert misfit(imaged.advance(slip_m), doubled.advance(both_m)[:, :, -4:]) < 0.01


def test_every_built_in_case_is_ready_and_a_coarse_one_warns():
    assert all(read_job(name).count for name in CASES.built_in())
    assert not read_job("tpv3").warnings
    assert "needs cells of 207 m" in read_job("tpv3", COARSE).warnings[0]
