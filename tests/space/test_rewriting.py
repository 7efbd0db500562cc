"""The same system, written in another way, has the same labels."""

from functools import cache

import numpy as np
import pytest

import sweep
from tests.space import generated
from tests.space.generated import CASES, FAMILIES, Family, result_of, substitute, words_of

# Births and deaths per head of the built-in `omnivory`, which a split needs apart.
BIRTHS = {"x": "1", "y": "2.5*x", "z": "0.25*x + delta*y"}
DEATHS = {"x": "x + y + z", "y": "d1 + beta*z", "z": "d2"}
START = {"x": 0.5, "y": 0.3, "z": 0.2}


def web_points():
    """Seeded cells, and last two of the chaos that Hsu, Ruan and Yang show in their Fig 3.8."""
    random = np.random.default_rng(0)
    ranges = {"beta": (0.2, 1), "delta": (0.2, 1.2), "d1": (0.2, 1.5), "d2": (0.1, 0.6)}
    points = {name: random.uniform(*ends, 24) for name, ends in ranges.items()}
    points["d1"][:2] += 2.5  # so that y starves
    fixed = {"beta": [0.2, 0.14, 0.1, 0.09], "delta": [1] * 4, "d1": [0.2] * 4, "d2": [0.24] * 4}
    return {name: np.append(points[name], fixed[name]) for name in ranges}


@cache
def plain_web():
    return sweep.run("omnivory", points=web_points())


def split_web(name, form):
    """The sum of the parts follows the plain equation, and their ratio settles."""
    one, two, birth, death = f"{name}1", f"{name}2", BIRTHS[name], DEATHS[name]
    rates = {v: f"{v}*({BIRTHS[v]} - ({DEATHS[v]}))" for v in START if v != name}
    if form == "patches":
        for here, there in ((one, two), (two, one)):
            rates[here] = f"{here}*({birth} - ({death})) + 0.7*({there} - {here})"
    else:
        rates[one] = f"({birth})*({one} + {two}) - ({death} + 0.9)*{one}"
        rates[two] = f"0.9*{one} - ({death})*{two}"
    rates = {v: substitute(rate, **{name: f"{one} + {two}"}) for v, rate in rates.items()}
    start = {v: START[v] for v in START if v != name}
    start |= {one: 0.3 * START[name], two: 0.7 * START[name]}
    return sweep.Model(rates, {key: values[0] for key, values in web_points().items()}, start)


def run_like(name, family):
    return sweep.run(family.model, points=FAMILIES[name].points(CASES))


def assert_same(plain, changed, names, *, survival=True):
    """`names` pairs variables of the two forms. Only their first starts are the same state."""
    clear = (words_of(plain.outcome) != "undetermined") & (
        words_of(changed.outcome) != "undetermined"
    )
    assert clear.mean() >= 0.95
    plain, changed = (result.isel(point=clear, start=0) for result in (plain, changed))
    np.testing.assert_array_equal(words_of(changed.dynamics), words_of(plain.dynamics))
    np.testing.assert_array_equal(changed.attractors, plain.attractors)
    np.testing.assert_allclose(changed.period, plain.period, rtol=1e-4)
    if survival:
        np.testing.assert_array_equal(words_of(changed.outcome), words_of(plain.outcome))
    # On anything else a growth rate is a statistical estimate.
    is_exact = np.isin(words_of(plain.dynamics), ["equilibrium", "cycle"])
    for old, new in names:
        before, after = plain.sel(species=old), changed.sel(species=new)
        np.testing.assert_array_equal(after.survives, before.survives, new)
        for cells, error in ((is_exact, 1e-4), (~is_exact, 0.2)):
            rates = after.growth_rate[cells], before.growth_rate[cells]
            np.testing.assert_allclose(*rates, rtol=error, atol=1e-8, err_msg=new)


def unchanged(name):
    return [(variable, variable) for variable in FAMILIES[name].equations]


def test_the_web_has_every_kind_of_end():
    assert {"coexistence", "extinction", "cycle", "chaos"} <= set(words_of(plain_web().outcome))


@pytest.mark.parametrize("form", ["patches", "compartments"])
@pytest.mark.parametrize("name", list(START))
def test_a_population_split_in_two(name, form):
    names = [(v, v) for v in START if v != name] + [(name, f"{name}1"), (name, f"{name}2")]
    assert_same(plain_web(), sweep.run(split_web(name, form), points=web_points()), names)


def eliminated(family, name):
    start = dict(zip(family.equations, family.initial, strict=True))
    others = [v for v in start if v != name]
    rates = family.substituted(**{name: " - ".join(["1", *others])}).equations
    return Family({v: rates[v] for v in others}, family.ranges, tuple(start[v] for v in others))


@pytest.mark.parametrize(
    ("name", "variable"),
    [
        ("game", "x"),
        ("game", "z"),
        ("game-forced", "z"),
        ("closed-sirs", "R"),
        ("closed-sirs", "S"),
    ],
)
def test_a_simplex_with_one_variable_eliminated(name, variable):
    family = FAMILIES[name]
    names = [(v, v) for v in family.populations if v != variable]
    # The loss of the eliminated one is no extinction, as it is no longer a variable.
    assert_same(
        result_of(name), run_like(name, eliminated(family, variable)), names, survival=False
    )


def on_a_circle(family, sine="s", pull="0"):
    rates = {v: rate.replace("sin(th)", sine) for v, rate in family.equations.items()}
    speed, (angle, *others) = rates.pop("th"), family.initial
    rates = {"s": f"c*({speed}) + s*{pull}", "c": f"-s*({speed}) + c*{pull}"} | rates
    return Family(rates, family.ranges, (np.sin(angle), np.cos(angle), *others))


@pytest.mark.parametrize("name", ["phase", "pendulum"])
def test_an_angle_as_its_sine_and_cosine(name):
    # The forms truly differ off the unit circle: every other circle is invariant too, and has
    # ends of its own. So both get the same starts on it, and no search.
    family, points = FAMILIES[name], FAMILIES[name].points(CASES)
    starts = [(0.3, 0.1), (2.0, 3.0), (-2.0, -1.0)]
    starts = [start[: len(family.initial)] for start in starts]
    plain = sweep.run(family.model, points=points, initial=starts)
    assert {"equilibrium", "cycle"} <= set(words_of(plain.outcome))
    starts = [(np.sin(angle), np.cos(angle), *others) for angle, *others in starts]
    assert_same(plain, sweep.run(on_a_circle(family).model, points=points, initial=starts), [])


@pytest.mark.parametrize("name", ["phase", "pendulum"])
def test_an_angle_on_a_circle_that_attracts(name):
    # Here the whole plane leads to the unit circle, so the search must agree as well.
    family = on_a_circle(FAMILIES[name], "s/sqrt(s^2 + c^2)", "(1 - s^2 - c^2)")
    assert_same(result_of(name), run_like(name, family), [])


@pytest.mark.parametrize(
    "name", ["seir-forced", "host-vector-forced", "stages-pulsed", "host-vector-fading"]
)
def test_time_as_a_variable(name):
    family = FAMILIES[name].substituted(t="clock").with_variable("clock", "1", 0.0)
    assert_same(result_of(name), run_like(name, family), unchanged(name))


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("stages", "m*A"),
        ("seir", "sigma*E"),
        ("closed-sirs", "beta*S*I"),
        ("game", "a*x*y"),
        ("pendulum", "drag*v^2"),
        ("seir-forced", "sigma*E"),
    ],
)
def test_a_running_total_added(name, rate):
    family = generated.with_total(FAMILIES[name], rate)
    assert_same(result_of(name), run_like(name, family), unchanged(name))


def test_a_running_total_beside_chaos():
    web = sweep.load_model("omnivory")
    model = sweep.Model({**web.equations, "total": "d2*z"}, web.parameters, [*web.initial, 0])
    assert_same(plain_web(), sweep.run(model, points=web_points()), [(v, v) for v in START])
