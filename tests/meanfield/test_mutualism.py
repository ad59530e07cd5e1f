"""The equations against closed forms, and against a plain NumPy rendering of them."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ecoduet
from tests.support import community, final, link, meadow, pair

MODELS = ["saturating", "constant_capacity", "type_ii", "may"]
NAMES = ["clover", "sage", "bee", "fly"]
BENEFITS = np.array(
    [[0, 0, 0.012, 0.008], [0, 0, 0.016, 0], [0.014, 0.006, 0, 0], [0.018, 0, 0, 0]]
)


def growth(model, abundance, benefits=BENEFITS, deaths=0.25, crowding=0.001):
    received, intrinsic = benefits @ abundance, 0.05 - deaths
    if model == "saturating":
        return intrinsic + received - (crowding + 0.01 * received) * abundance
    if model == "constant_capacity":
        return intrinsic + received - np.abs(intrinsic + received) * abundance / 100
    if model == "type_ii":
        return intrinsic + received / (1 + received) - crowding * abundance
    return intrinsic + received - crowding * abundance


def integrate(rates, start, duration):
    solved = solve_ivp(lambda _, n: n * rates(n), (0, duration), start, rtol=1e-10, atol=1e-12)
    return solved.y[:, -1]


def numerical_eigenvalues(rates, state):
    nudges = 1e-5 * np.eye(len(state))
    columns = [
        ((state + d) * rates(state + d) - (state - d) * rates(state - d)) / 2e-5 for d in nudges
    ]
    return np.sort(np.linalg.eigvals(np.array(columns)).real)[::-1]


def analysis(scenario, name):
    return ecoduet.analyze(scenario, name).summary


@pytest.mark.parametrize("model", MODELS)
def test_every_model_follows_its_equations(model):
    start = [40.0, 10.0, 25.0, 30.0]
    initial = dict(zip(NAMES, start, strict=True))
    scenario = meadow(duration=2, parameters__model=model, initial__active=initial)
    found = final(ecoduet.run(scenario, "meanfield"))
    expected = integrate(lambda n: growth(model, n), start, 2)
    np.testing.assert_allclose([found[name] for name in NAMES], expected, rtol=1e-6)


def test_predators_eat_and_are_limited_by_their_capacity():
    attacks = [
        {"consumer": "spider", "resource": "bee", "search_rate": 0.01, "gain": 0.004},
        {"consumer": "spider", "resource": "fly", "search_rate": 0.002, "gain": 0.009},
    ]
    scenario = meadow(duration=9, network__predation=attacks, initial__active=40)

    def rates(n):
        prey = growth("saturating", n[:4]) - np.array([0, 0, 0.01, 0.002]) * n[4]
        return np.append(prey, -0.2 + max(0, 1 - n[4] / 100) * (0.004 * n[2] + 0.009 * n[3]))

    found = final(ecoduet.run(scenario, "meanfield"))
    expected = integrate(rates, [40.0] * 5, 9)
    np.testing.assert_allclose([found[name] for name in [*NAMES, "spider"]], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("parameters", "benefit", "expected"),
    [
        ({}, 0.01, {0: "stable", 40: "saddle", 50: "stable"}),
        ({"model": "may"}, 0.011, {0: "stable", 20: "saddle"}),
        # García-Algarra (2016), Figures 2.3 and 2.5.
        (
            {"model": "constant_capacity", "death_rate": 0.95},
            0.03,
            {0: "stable", 30: "saddle", 100: "stable"},
        ),
        (
            {"model": "type_ii", "death_rate": 0.15, "handling_time": 5},
            0.0132,
            {0: "stable", 25.55: "saddle", 59.30: "stable"},
        ),
        ({}, 0.005, {0: "stable"}),
    ],
)
def test_fixed_points_of_a_symmetric_pair(parameters, benefit, expected):
    scenario = community([link("orchid", "moth", benefit)], parameters=parameters)
    points = analysis(scenario, "equilibria")["equilibria"]
    assert [point["stability"] for point in points] == list(expected.values())
    for species in scenario.species:
        found = [point["abundance"][species] for point in points]
        assert found == pytest.approx(list(expected), abs=0.006)


def test_facultative_partners_also_rest_alone():
    scenario = pair(parameters__birth_rate={"orchid": 0.3, "moth": 0.28})
    points = analysis(scenario, "equilibria")["equilibria"]
    states = [list(point["abundance"].values()) for point in points]
    np.testing.assert_allclose(states[:3], [[0, 0], [0, 30], [50, 0]])
    assert [point["stability"] for point in points] == ["unstable", "saddle", "saddle", "stable"]


def test_the_kink_of_constant_capacity_has_no_eigenvalues():
    saddle = analysis(pair(parameters__model="constant_capacity"), "equilibria")["equilibria"][1]
    assert saddle["eigenvalues"] is None


@pytest.mark.parametrize("model", MODELS[:3])
def test_the_vital_maximum_is_where_the_equations_settle_from_above(model):
    extinction, maximum = analysis(meadow(parameters__model=model), "equilibria")["equilibria"]
    ceiling = 800.0 if model == "type_ii" else 100.0
    expected = integrate(lambda n: growth(model, n), [ceiling] * 4, 500)
    np.testing.assert_allclose([maximum["abundance"][name] for name in NAMES], expected, rtol=1e-7)
    eigenvalues = numerical_eigenvalues(lambda n: growth(model, n), expected)
    np.testing.assert_allclose(maximum["eigenvalues"], eigenvalues, rtol=1e-5)
    assert extinction["eigenvalues"] == pytest.approx([-0.2] * 4)


def test_the_vital_maximum_where_partners_do_harm_above_the_saturation():
    deaths = np.array([-0.25, 0.25, 0.25, 0.25])  # clover alone would reach 300
    found = analysis(meadow(parameters__birth_rate={"clover": 0.55}), "watershed")
    expected = integrate(
        lambda n: growth("saturating", n, deaths=deaths), [300, 100, 100, 100.0], 500
    )
    np.testing.assert_allclose(
        [found["vital_maximum"][name] for name in NAMES], expected, rtol=1e-6
    )
    assert found["fraction"] is None


def test_a_symmetric_pair_has_its_watershed_through_the_saddle():
    found = analysis(pair(analysis__plant_abundances=[40, 0]), "watershed")
    assert found["fraction"] == pytest.approx(40 / 50, rel=1e-4)
    assert found["exponent"] == pytest.approx(1)
    assert found["curve"] == [
        {"plant": 40, "animal": pytest.approx(40, rel=1e-4)},
        {"plant": 0, "animal": None},
    ]


@pytest.mark.parametrize("model", MODELS[:3])
def test_the_watershed_parts_collapse_from_recovery(model):
    found = analysis(meadow(parameters__model=model), "watershed")
    brink = found["fraction"] * np.array([found["vital_maximum"][name] for name in NAMES])
    assert integrate(lambda n: growth(model, n), brink * 0.9999, 600).max() < 1e-6
    assert integrate(lambda n: growth(model, n), brink * 1.0001, 600).max() > 50
    assert found["curve"] is found["exponent"] is None


@pytest.mark.parametrize("unit", [1e-6, 3.15e7])
def test_the_unit_of_time_changes_no_landmark(unit):
    rates = {"birth_rate": 0.05 / unit, "death_rate": 0.25 / unit, "self_limitation": 0.001 / unit}
    found = analysis(
        community([link("orchid", "moth", 0.01 / unit)], parameters=rates), "watershed"
    )
    assert found["fraction"] == pytest.approx(0.8, rel=1e-4)
    assert found["vital_maximum"]["moth"] == pytest.approx(50)


def test_the_collapse_level_is_where_the_saddle_meets_the_maximum():
    # A pair rests where each species' abundance is (r + b·other) / (α + c·b·other).
    animals = np.linspace(1, 100, 200_001)
    plants = (0.02 * animals - 0.2) / (0.001 + 0.0002 * animals)
    bearable = 0.02 * plants - 0.2 - (0.001 + 0.0002 * plants) * animals
    press = {"kind": "press", "key": "death_rate", "species": "animals", "add": 0.1}
    result = ecoduet.run(community([link("orchid", "moth", 0.02)], press), "meanfield")
    assert result.summary["collapse_level"] == pytest.approx(bearable.max(), rel=1e-5)


@pytest.mark.filterwarnings("ignore::ecoduet.EcoduetWarning")
def test_a_community_at_rest_can_be_followed_for_ever():
    scenario = ecoduet.load("canada-travina", {"duration": 1e9, "record_every": 1e8})
    settled = final(ecoduet.run(scenario.set({"duration": 2000}), "meanfield"))
    assert final(ecoduet.run(scenario, "meanfield")) == pytest.approx(settled, rel=1e-6)
