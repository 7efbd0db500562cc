"""A model with loops does what the same model does when it is written out."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from sweep.models.indexed import reading

RANDOM = np.random.default_rng(3)


def ring(n):
    return np.roll(np.eye(n), 1, 0) + np.roll(np.eye(n), -1, 0)


def islands(n):
    """Two sets of patches, with no way between them."""
    apart = np.zeros((2 * n, 2 * n))
    apart[:n, :n] = apart[n:, n:] = ring(n)
    return apart


COMPETITION = RANDOM.uniform(0, 0.9, (5, 5)) * (1 - np.eye(5)) + np.eye(5)
MODELS = {
    "competition": {
        "equations": {"N[i]": "N[i]*(r[i] - sum(j, A[i,j]*N[j]))"},
        "parameters": {"r": [1, 0.3, 0.9, 0.5, 1.1], "A": COMPETITION},
    },
    "own factor inside the sum": {
        "equations": {"N[i]": "r[i]*N[i] - sum(j, A[i,j]*N[i]*N[j]) + 0*N[2]"},
        "parameters": {"r": [1, 0.3, 0.9, 0.5, 1.1], "A": COMPETITION},
    },
    "patches, of which one set is a sink": {
        "equations": {"N[i]": "N[i]*(r[i] - N[i]) + m*sum(j, D[i,j]*(N[j] - N[i]))"},
        "parameters": {"r": [1, -0.5, -0.2, 0.05, -0.5, -0.4], "D": islands(3), "m": 0.3},
    },
    "patches by a Laplacian": {
        "equations": {"N[i]": "N[i]*(r[i] - N[i]) + sum(j, L[i,j]*N[j])"},
        "parameters": {"r": [0.1, -0.5, -0.2, -0.3], "L": ring(4) - 2 * np.eye(4)},
    },
    "immigration to some": {
        "equations": {"N[i]": "I[i] + N[i]*(r[i] - sum(j, A[i,j]*N[j]))"},
        "parameters": {"r": [1, 0.1, 0.9, 0.1, 1.1], "A": COMPETITION, "I": [0, 0.01, 0, 0, 0]},
    },
    "stages": {
        "equations": {
            "R": "d*(K - R) - R*sum(i, a[i]*(J[i] + A[i]))",
            "J[i]": "a[i]*R*A[i] - (g + m[i])*J[i]",
            "A[i]": "g*J[i] - m[i]*A[i]",
        },
        "parameters": {"d": 0.5, "K": 3, "a": [1, 0.7, 0.9], "m": [0.3, 0.4, 0.5], "g": 0.6},
    },
    "a chemostat": {
        "equations": {
            "N[i]": "N[i]*(sum(a, c[i,a]*R[a]/(k[i,a] + R[a])) - D)",
            "R[a]": "D*(S[a] - R[a]) - sum(i, c[i,a]*N[i]*R[a]/(k[i,a] + R[a]))",
        },
        "parameters": {
            "c": [[1, 0], [0, 1], [0.3, 0.3], [0.5, 0.2]],
            "k": RANDOM.uniform(0.8, 1.2, (4, 2)),
            "S": [5, 4],
            "D": 0.25,
        },
    },
    "resources of which one has no supply, beside a cycle": {
        "equations": {
            "R[a]": "where(a < 3, 0.1*(S[a] - R[a]), R[a]*(1 - R[a]/4)) - P*R[a]/(1 + R[a])",
            "P": "P*(sum(a, R[a]/(1 + R[a])) - 0.4)",
        },
        "parameters": {"S": [0.1, 0, 0]},
    },
    "an endemic in groups": {
        "equations": {"I[i]": "(1 - I[i])*b*sum(j, C[i,j]*I[j]) - g[i]*I[i]"},
        "parameters": {"C": islands(3), "b": 0.6, "g": [1, 1, 1, 2, 2, 1]},
        "initial": {"I": 0.01},
    },
    "totals in each group": {
        "equations": {
            "S[i]": "w*R[i] - S[i]*force[i]",
            "I[i]": "S[i]*force[i] - g*I[i]",
            "R[i]": "g*I[i] - w*R[i]",
        },
        "helpers": {"force[i]": "sum(j, b[i,j]*I[j])"},
        "parameters": {"b": [[2, 0.3], [0.2, 0.5]], "g": 1, "w": 0.2},
        "initial": {"S": [0.99, 2], "I": 0.01, "R": 0},
    },
    "a game whose simplex repels": {
        "equations": {"x[i]": "x[i]*(f[i] - sum(j, x[j]*f[j]))"},
        "helpers": {"f[i]": "sum(j, P[i,j]*x[j])"},
        "parameters": {"P": -COMPETITION - [[0], [0.5], [0], [0], [0]]},
        "initial": {"x": 0.2},
    },
    "ratios": {
        "equations": {
            "N[i]": "N[i]*(1 - N[i]) - sum(k, a*W[k,i]*N[i]*P[k]/food[k])",
            "P[k]": "P[k]*(e*a*sum(i, W[k,i]*N[i])/food[k] - m[k])",
        },
        "helpers": {"food[k]": "P[k] + sum(i, W[k,i]*N[i])"},
        "parameters": {"W": [[1, 0.5, 0], [0, 1, 1]], "a": 0.8, "e": 1, "m": [0.5, 0.9]},
    },
    "a cycle": {
        "equations": {
            "N": "N*(1 - N/K) - sum(i, a[i]*N*P[i]/(1 + N))",
            "P[i]": "P[i]*(a[i]*N/(1 + N) - m[i])",
        },
        "parameters": {"K": 4, "a": [1, 1, 1], "m": [0.4, 0.6, 0.5]},
    },
    "seasons": {
        "equations": {"N[i]": "N[i]*(r[i]*(1 + e*sin(2*t + i)) - sum(j, A[i,j]*N[j]))"},
        "parameters": {"r": [1, 0.3, 0.9, 0.5, 1.1], "A": COMPETITION, "e": 0.5},
    },
    "seasons of size 0": {
        "equations": {"N[i]": "N[i]*(r[i]*(1 + e[i]*sin(2*t)) - sum(j, A[i,j]*N[j]))"},
        "parameters": {"r": [1, 0.3, 0.9, 0.5, 1.1], "A": COMPETITION, "e": np.zeros(5)},
    },
    "an input that ends": {
        "equations": {"N[i]": "N[i]*(r[i] - 0.4*(t > 50) - sum(j, A[i,j]*N[j]))"},
        "parameters": {"r": [1, 0.3, 0.9, 0.5, 1.1], "A": COMPETITION},
    },
    "a stiff chain": {
        "equations": {
            "N[i]": "s[i]*N[i]*(r[i] - N[i] + sum(j, ((j == i - 1) - (j == i + 1))*N[j]))"
        },
        "parameters": {"r": [2, -0.1, -0.1, -3], "s": [1e5, 1, 1e-2, 1]},
    },
    "a quota on one species": {
        "equations": {"x[i]": "x[i]*(r[i] - 0.5*sum(j, x[j]) - x[i]) - H[i]"},
        "parameters": {"H": [0, 0, 0, 0, 0.01], "r": np.linspace(0.1, 1, 5)},
        "initial": {"x": 0.1},
    },
    "a nutrient among its consumers": {
        "equations": {
            "x[i]": "(i == 1)*(1 - x[i] - x1*sum(j, a[j]*x[j])) + (i > 1)*x[i]*(a[i]*x1 - 1)"
        },
        "parameters": {"a": [0, 2, 3, 1.5]},
    },
    "patches with an Allee effect": {
        "equations": {"x[i]": "x[i]*(1 - x[i])*(x[i] - 0.1) + 5*sum(j, L[i,j]*x[j])"},
        "parameters": {"L": ring(8) - 2 * np.eye(8)},
        "initial": {"x": 0.5},
    },
    "phases at rest": {
        "equations": {"th[i]": "w[i] - sin(2*pi*th[i]) + 0.3*sum(j, sin(2*pi*(th[j] - th[i])))"},
        "parameters": {"w": [0.4, 0.5, 0.6]},
        "initial": {"th": 0.1},
    },
    "phases that turn together": {
        "equations": {"th[i]": "w[i] + sum(j, sin(th[j] - th[i]))"},
        "parameters": {"w": [0.4, 0.5, 0.6]},
    },
    "mutants, with their number written out": {
        "equations": {"x[i]": "x[i]*(f[i] - sum(j, f[j]*x[j])) + 0.01*(1/5 - x[i])"},
        "parameters": {"f": -np.linspace(1, 2, 5)},
        "initial": {"x": 0.2},
    },
    "a ring whose signs depend on the index": {
        "equations": {"v[i]": "-v[i] + g[i]*sum(j, cos(2*pi*(i - j)/7)*tanh(v[j])) + 0.1*(i == 1)"},
        "parameters": {"g": np.full(7, 0.1)},
    },
    "signed variables": {
        "equations": {"v[i]": "-v[i] + sum(j, W[i,j]*tanh(v[j]))"},
        "parameters": {"W": [[1.5, -1, 0], [1, 1.5, 0], [0.3, 0, 0.2]]},
    },
}


def both_ways(monkeypatch, name):
    written_out = sweep.Model(**MODELS[name])
    monkeypatch.setattr(reading, "_FEW_VARIABLES", 0)
    looped = sweep.Model(**MODELS[name], name="with loops")
    assert written_out.templates is None and looped.templates is not None
    return written_out, looped


@pytest.mark.parametrize("method", ["auto", "rosenbrock"])
@pytest.mark.parametrize("name", MODELS)
def test_loops_give_the_labels_and_numbers_of_the_equations_written_out(monkeypatch, name, method):
    expected, found = (
        sweep.run(model, exponents=2, method=method if model.templates else None)
        for model in both_ways(monkeypatch, name)
    )
    assert found.outcome == expected.outcome != 1
    expected, found = expected.isel(start=0), found.isel(start=0)
    for label in ("dynamics", "survives", "richness"):
        np.testing.assert_array_equal(found[label], expected[label], label)
    dead = ~expected.survives.values
    np.testing.assert_allclose(found.growth_rate[dead], expected.growth_rate[dead], 2e-3)
    for number in ("mean", "period", "lyapunov"):
        np.testing.assert_allclose(found[number], expected[number], 2e-3, 1e-5, err_msg=number)


@pytest.mark.parametrize("method", ["rk45", "rosenbrock"])
def test_many_species_follow_scipy_and_have_its_exponents(method):
    n = 37
    matrix = np.eye(n) + sweep.webs.interactions(n, 2, 0.7) * (RANDOM.random((n, n)) < 0.5)
    model = sweep.Model({"N[i]": "N[i]*(1 - sum(j, A[i,j]*N[j]))"}, {"A": matrix})
    path = sweep.trajectory(model, duration=20, samples=2, method=method, tolerance=1e-10)
    exact = solve_ivp(
        lambda t, x: x * (1 - matrix @ x), (0, 20), np.ones(n), rtol=1e-11, atol=1e-14
    )
    np.testing.assert_allclose(path.state[-1], exact.y[:, -1], 1e-7)
    other = sweep.trajectory(model, duration=20, samples=2, method="rk45", tolerance=1e-12)
    assert path.lyapunov[-1] == pytest.approx(other.lyapunov[-1].item(), abs=1e-6)


def test_a_large_model_may_also_be_written_out():
    n = 40
    rates = {f"x{i}": f"x{i}*(s*(1 - x{i}) - 0.2*x{(i + 1) % n})" for i in range(n)}
    found = sweep.run(sweep.Model(rates, {"s": 1}), {"s": [1, 1e5]}, method="rosenbrock")
    np.testing.assert_allclose(found["mean"][:, 0, 0], [1 / 1.2, 1e5 / (1e5 + 0.2)], 1e-9)
    assert (found.richness == n).all()


@pytest.mark.parametrize("n", [4, 12])
def test_a_quasispecies_is_held_on_a_simplex_that_only_its_matrix_makes(n):
    mutation, fitness = 0.9 * np.eye(n) + 0.05 * ring(n), -np.linspace(1, 2, n)
    model = sweep.Model(
        {"x[i]": "sum(j, Q[i,j]*f[j]*x[j]) + 0.3*sum(j, ring[i,j]*x[j]) - x[i]*(0.6 + mean)"},
        {"Q": mutation, "f": fitness, "ring": ring(n)},
        {"x": 1 / n},
        helpers={"mean": "sum(j, f[j]*x[j])"},
    )
    rates, vectors = np.linalg.eig(mutation * fitness + 0.3 * ring(n))
    leading = vectors[:, rates.real.argmax()].real
    np.testing.assert_allclose(sweep.run(model)["mean"][0], leading / leading.sum(), 1e-6)
