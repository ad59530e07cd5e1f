"""The equations of foraging, against a plain transcription of them and against closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar
from scipy.special import expit

import ecoduet
from tests.support import foragers, records

# Best prey first. The species are a, grazer, b, hunter.
LINKS = [
    ("a", "grazer", 1.5, 0.4, 0.6),
    ("b", "grazer", 1.0, 0.9, 0.35),
    ("grazer", "hunter", 0.8, 0.5, 0.5),
    ("b", "hunter", 0.5, 1.0, 0.15),
]
USUAL = {
    "growth_rate": {"a": 1, "b": 0.7},
    "carrying_capacity": {"a": 3},
    "self_limitation": {"b": 0.3},
    "death_rate": {"grazer": 0.2, "hunter": 0.1},
    "plasticity_cost": 0.01,
    "switch_width": 0.05,
}
RULES = {
    "diet": {},
    "remembered diet": {"adaptation_rate": 0.7},
    "instant allocation": {"decision": "allocation"},
    "instant concave allocation": {"decision": "allocation", "effort_exponent": 2.5},
    **{
        f"gradual allocation, x = {x}": {
            "decision": "allocation",
            "adaptation_rate": 2,
            "effort_exponent": x,
            "exploration": 0.05,
        }
        for x in (0.6, 1, 2)
    },
    "activity": {
        "decision": "activity",
        "adaptation_rate": 3,
        "exploration": 0.1,
        "exposure": 0.7,
        "activity_death_rate": 0.05,
    },
}


def community(rule, *perturbations, links=LINKS, **changes):
    keys = {"duration": 15, "parameters": USUAL | RULES[rule], "initial__active": 0.8}
    return foragers(links, *perturbations, **keys | changes)


def solve(scenario):
    return records(ecoduet.run(scenario, "meanfield"))[0]


def transcription(keys, times):
    """The equations as they are printed, in natural variables. Each mind has two entries."""
    decision, pace = keys.get("decision", "diet"), keys.get("adaptation_rate", math.inf)
    x, explore, width = keys.get("effort_exponent", 1), keys.get("exploration", 0), 0.05
    hiding, exertion = keys.get("exposure", 0), keys.get("activity_death_rate", 0)
    eaters = {1: ([0, 2], LINKS[:2]), 3: ([1, 2], LINKS[2:])}

    def efforts(rho, h, e, mind):
        if decision == "activity":
            return np.full(2, mind[0])
        if decision == "diet":
            intake = mind[0] if pace < math.inf else rho[0] * e[0] / (1 + rho[0] * h[0])
            return np.array([1, expit((1 - intake * h[1] / e[1]) / width)])
        if pace < math.inf:
            return mind ** (1 / x)
        if x <= 1:
            weights = (rho * e / (1 + rho * h)) ** (1 / width)
            return weights / weights.sum()

        # The rule is meant to be the optimum, so find that.
        def loss(share):
            attacks = np.array([1 - share, share]) ** (1 / x) * rho
            return -attacks @ e / (1 + attacks @ h)

        best = minimize_scalar(loss, bounds=(0, 1), options={"xatol": 1e-14}).x
        return np.array([1 - best, best]) ** (1 / x)

    def slope(_, state, at_once=False):
        n, minds = state[:4], dict(zip(eaters, state[4:].reshape(2, 2), strict=True))
        exposed, risk, found = np.ones(4), np.zeros(4), {}
        for i in eaters:
            exposed[i] = 1 - hiding * (1 - minds[i][0])
        for i, (prey, links) in eaters.items():
            search, h, e = np.array([link[2:] for link in links]).T
            rho = search * exposed[prey] * n[prey]
            mind = [rho[0] * e[0] / (1 + rho[0] * h[0])] if at_once else minds[i]
            a = efforts(rho, h, e, mind)
            time = 1 + a * rho @ h
            intake = a * rho @ e / time
            risk[prey] += a * search * n[i] / time
            found[i] = a, intake, rho * (e - h * intake) / time
        growth = np.array([1 - n[0] / 3, -0.21, 0.7 - 0.3 * n[2], -0.11]) - exposed * risk
        changes = []
        for i, (a, intake, gain) in found.items():
            mind, good = minds[i], np.maximum(gain, 0)
            growth[i] += intake - exertion * mind[0]
            if decision == "activity":
                urge = gain.sum() - hiding * risk[i] - exertion
                changes += [pace * mind[0] * (1 - mind[0]) * urge + explore * (0.5 - mind[0]), 0]
            elif pace == math.inf:
                changes += [0, 0]
            elif decision == "diet":
                changes += [intake if at_once else pace * (intake - mind[0]), 0]
            else:
                changes += list(pace / x * (a * good - mind * (a @ good)) + explore * (0.5 - mind))
        return np.append(n * growth, changes)

    start = np.array([0.8] * 4 + [0.5] * 4)
    if decision == "diet":
        start[4:] = slope(0, start, at_once=True)[4:]
    tolerance = 1e-9 if x > 1 and pace == math.inf else 1e-10
    return solve_ivp(slope, times[[0, -1]], start, t_eval=times, rtol=tolerance, atol=1e-12).y[:4].T


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_follows_its_printed_equations(rule):
    expected = transcription(RULES[rule], np.arange(16.0))
    np.testing.assert_allclose(solve(community(rule)), expected, rtol=1e-5)


@pytest.mark.parametrize("rule", RULES)
def test_rates_per_second_give_the_same_course_as_rates_per_year(rule):
    year = 3.15e7
    per_time = ["growth_rate", "self_limitation", "death_rate", "plasticity_cost", "exploration"]
    per_time += ["activity_death_rate", *(["adaptation_rate"] * ("diet" in rule))]
    keys = {
        name: value
        if name not in per_time
        else {who: rate / year for who, rate in value.items()}
        if isinstance(value, dict)
        else value / year
        for name, value in (USUAL | RULES[rule]).items()
    }
    links = [(*link[:2], link[2] / year, link[3] * year, link[4]) for link in LINKS]
    slow = community(rule, links=links, parameters=keys, duration=15 * year, record_every=year)
    np.testing.assert_allclose(solve(slow), solve(community(rule)), rtol=1e-6)


@pytest.mark.parametrize("rule", RULES)
def test_absent_prey_give_no_intake_and_no_nan(rule):
    result = ecoduet.run(community(rule, initial__active={"hunter": 1}), "meanfield")
    efforts = [a for own in result.measures["effort"].values() for a in own.values()]
    assert all(0 <= effort <= 1 for effort in efforts)
    if rule != "activity":
        assert result.summary["final"]["hunter"]["active"] == pytest.approx(math.exp(-0.11 * 15))


def sliding(width, **changes):
    keys = {"growth_rate": {"producers": 1}, "carrying_capacity": {"good": 4, "poor": 3}}
    keys |= {"death_rate": {"predator": 0.26}, "switch_width": width}
    links = [("good", "predator", 1, 1, 0.5), ("poor", "predator", 1, 1, 0.25)]
    start = {"good": 1, "poor": 3, "predator": 2}
    return foragers(links, duration=10, parameters=keys, initial__active=start, **changes)


@pytest.mark.filterwarnings("ignore:The equations were too stiff")
@pytest.mark.parametrize("width", [1e-3, 1e-4, 1e-6])
def test_the_solver_slides_along_the_switch(width):
    """There the good prey stays at 1, and the predator gains the poor prey's 0.25."""
    run = sliding(width).community.mean_field(np.arange(11.0), [])
    run.play()
    good, predator, _ = run.records.T
    np.testing.assert_allclose(good, 1, atol=5 * width)
    np.testing.assert_allclose(predator, 2 * np.exp(-0.01 * np.arange(11)), rtol=10 * width)
    assert (np.diff(run.watched[2:, 1]) < 0).all() or (np.diff(run.watched[2:, 1]) > 0).all()
    assert run.solver.place.attempts < 200_000


def test_an_abandoned_prey_returns_from_any_depth():
    """A share falls to e^−2000 while its prey is hidden, and is held near e^−690."""
    keys = {"decision": "allocation", "adaptation_rate": 100, "efficiency": 1}
    hidden = [{"kind": "cut_link", "between": ["a", "eater"], "length": 20}]
    hidden += [{"kind": "cut_link", "between": ["b", "eater"], "time": 20}]
    start = {"producers": 1, "eater": 0}
    scenario = foragers(
        [("a", "eater"), ("b", "eater")],
        *hidden,
        duration=41,
        parameters=keys,
        initial__active=start,
    )
    table = ecoduet.run(scenario, "meanfield").tables["effort"].query("prey == 'a'")
    assert table["effort"].iloc[[39, 40, 41]].tolist() == pytest.approx([0, 0.5, 1], abs=1e-4)


@pytest.mark.parametrize(
    ("decision", "behaviour", "efforts"),
    [
        ("diet", "generalist", [1, 1]),
        ("allocation", "generalist", [0.5**0.5] * 2),
        ("allocation", "specialist", [1, 0]),
        ("allocation", "fixed", [0.5**0.5, 0.3]),
        ("diet", "fixed", [1, 0.3]),
    ],
)
def test_efforts_that_do_not_adapt(decision, behaviour, efforts):
    keys = {
        "decision": decision,
        "behaviour": behaviour,
        "effort_exponent": 2,
        "plasticity_cost": 9,
    }
    scenario = foragers(
        [("b", "c", 1, 2, 0.5, 0.3), ("a", "c", 1, 1, 0.5)],
        duration=1,
        parameters=keys,
        initial__active={"c": 1},
    )
    result = ecoduet.run(scenario, "meanfield")
    assert result.measures["effort"]["c"] == pytest.approx(dict(zip("ab", efforts, strict=True)))
    assert result.summary["final"]["c"]["active"] == 1  # only adaptation has a cost
