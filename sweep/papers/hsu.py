"""Closed forms of Hsu, Ruan and Yang (2015): Lotka-Volterra food webs with omnivory.

The `omnivory` model, their (2.1), is

    x' = x (1 - x - y - gamma_bar z)
    y' = y (-d1 + alpha x - beta z)
    z' = z (-d2 + gamma x + delta y)

The `food_chain` model (4.2) has gamma = gamma_bar = 0. The `two_predators` model (4.3) has
beta = delta = 0 and gamma_bar = s gamma. Functions for those two carry the model's name.
"""

from dataclasses import dataclass

from sweep.papers._closed_form import (
    Flags,
    Floats,
    Labels,
    State,
    closed_form,
    first_that_holds,
    only_where,
    positive_state,
    translate,
)

__all__ = [
    "case",
    "delta_star",
    "food_chain_case",
    "food_chain_equilibrium",
    "food_chain_survivors",
    "gamma_star",
    "hopf_function",
    "interior_equilibrium",
    "interior_is_stable",
    "survivors",
    "two_predators_case",
    "two_predators_survivors",
    "two_predators_xz_equilibrium",
    "xy_equilibrium",
    "xz_equilibrium",
    "y_invasion_rate",
    "z_invasion_rate",
]

_SURVIVORS = {
    # Proposition 2.4 and Table 3.1
    "2.4(i)": "x",
    "2.4(ii)": "xz",
    "I": "xy",
    "II(a)": "xy",
    "II(b)": "xz",
    "II(c)": "xy|xz",
    "II(d)": "xyz",
    "III(a)": "xyz",
    "III(b)": "xz",
    "IV(a)": "xyz",
    "IV(b)": "xy",
}
_FOOD_CHAIN_SURVIVORS = {"FI": "x", "FII(a)": "xy", "FII(b)": "xyz"}
_TWO_PREDATORS_SURVIVORS = {"TI": "x", "TII": "xy", "TIII": "xz", "TIV": "xz", "TV": "xy"}


@dataclass(frozen=True)
class _Omnivory:
    alpha: Floats
    beta: Floats
    gamma: Floats
    gamma_bar: Floats
    delta: Floats
    d1: Floats
    d2: Floats


@dataclass(frozen=True)
class _FoodChain:
    alpha: Floats
    beta: Floats
    delta: Floats
    d1: Floats
    d2: Floats


@dataclass(frozen=True)
class _TwoPredators:
    alpha: Floats
    gamma: Floats
    s: Floats
    d1: Floats
    d2: Floats


@closed_form(_Omnivory, unused=("beta", "gamma", "gamma_bar", "delta", "d2"))
def xy_equilibrium(web: _Omnivory) -> State:
    """E_xy of Hsu et al. (2015), section 2.1. It exists where alpha > d1."""
    x = web.d1 / web.alpha
    return positive_state(x=x, y=1 - x)


@closed_form(_Omnivory, unused=("alpha", "beta", "delta", "d1"))
def xz_equilibrium(web: _Omnivory) -> State:
    """E_xz of Hsu et al. (2015), section 2.1. It exists where gamma > d2."""
    x = web.d2 / web.gamma
    return positive_state(x=x, z=(1 - x) / web.gamma_bar)


@closed_form(_Omnivory, unused=("beta", "gamma_bar"))
def z_invasion_rate(web: _Omnivory) -> Floats:
    """Growth per head of a rare z at E_xy: the left side of Hsu et al. (2015), (2.9)."""
    x, y, _ = xy_equilibrium(**vars(web))
    return -web.d2 + web.gamma * x + web.delta * y


@closed_form(_Omnivory, unused=("delta",))
def y_invasion_rate(web: _Omnivory) -> Floats:
    """Growth per head of a rare y at E_xz: the left side of Hsu et al. (2015), (2.10)."""
    x, _, z = xz_equilibrium(**vars(web))
    return -web.d1 + web.alpha * x - web.beta * z


@closed_form(_Omnivory, unused=("gamma", "delta"))
def gamma_star(web: _Omnivory) -> Floats:
    """The gamma above which y cannot invade E_xz: Hsu et al. (2015), (3.9).

    This holds gamma_bar fixed. Where gamma_bar is tied to gamma, as in Fig 5.1, the border is
    the zero of `y_invasion_rate` instead. NaN where alpha <= d1, since y then never invades.
    """
    ratio = (web.alpha * web.gamma_bar + web.beta) / (web.d1 * web.gamma_bar + web.beta)
    return only_where(web.alpha > web.d1, ratio * web.d2)


@closed_form(_Omnivory, unused=("beta", "gamma_bar", "delta"))
def delta_star(web: _Omnivory) -> Floats:
    """The delta above which z invades E_xy: Hsu et al. (2015), Proposition 3.6.

    It is negative where z invades at every delta.
    """
    x, y, _ = xy_equilibrium(**vars(web))
    return (web.d2 - web.gamma * x) / y


def _determinant(web: _Omnivory) -> Floats:
    """The left side of (3.5)."""
    return (web.alpha * web.gamma_bar + web.beta) * web.delta - web.gamma * web.beta


@closed_form(_Omnivory)
def interior_equilibrium(web: _Omnivory) -> State:
    """E* of Hsu et al. (2015), (3.15), stable or not."""
    y_alone, z_alone = web.alpha - web.d1, web.gamma - web.d2
    y = y_alone * web.gamma_bar * web.gamma - z_alone * (web.alpha * web.gamma_bar + web.beta)
    z = web.alpha * z_alone - y_alone * (web.gamma - web.delta)
    y, z = y / _determinant(web), z / _determinant(web)
    return positive_state(x=1 - y - web.gamma_bar * z, y=y, z=z)


@closed_form(_Omnivory)
def hopf_function(web: _Omnivory) -> Floats:
    """F-bar of Hsu et al. (2015), (3.14): zero on the Hopf curve, positive beyond it.

    The two expressions that (3.14) equates differ by the factor y* z*. This is the second,
    the polynomial, which stays finite at the borders of coexistence. It is also negative at
    the saddle of case II(c), so ask `interior_is_stable` about stability.
    """
    x, y, z = interior_equilibrium(**vars(web))
    loops = web.alpha * web.gamma_bar * web.delta - web.gamma * web.beta
    return loops * y * z - web.alpha * x * y - web.gamma * web.gamma_bar * x * z


@closed_form(_Omnivory)
def interior_is_stable(web: _Omnivory) -> Flags:
    """Where E* exists and is locally stable: Hsu et al. (2015), (3.5) and (3.6).

    A large cycle can surround a stable E*; the global claim of Proposition 3.5 is false.
    """
    return (_determinant(web) > 0) & (hopf_function(**vars(web)) < 0)


@closed_form(_Omnivory)
def case(web: _Omnivory) -> Labels:
    """The row of Hsu et al. (2015), Table 3.1: "I", "II(a)" to "II(d)", ..., "IV(b)".

    The table assumes alpha > d1; otherwise the case is "2.4(i)" or "2.4(ii)", after the
    proposition that covers it. Rows are told apart by the signs of (2.9) and (2.10), since
    the printed inequalities have gamma for gamma_bar and divide by gamma - delta. The line
    gamma = delta counts as category III. The case is "" where a deciding rate is zero.
    """
    z_rate, y_rate = z_invasion_rate(**vars(web)), y_invasion_rate(**vars(web))
    y_starves = web.alpha <= web.d1
    z_needs_y = web.gamma <= web.d2
    category_ii = (web.gamma > web.d2) & (web.gamma > web.delta)
    category_iii = (web.gamma > web.d2) & (web.gamma <= web.delta)
    return first_that_holds(
        {
            "2.4(i)": y_starves & z_needs_y,
            "2.4(ii)": y_starves,
            "I": z_needs_y & (web.delta <= web.d2) & (z_rate < 0),
            "II(a)": category_ii & (z_rate < 0) & (y_rate > 0),
            "II(b)": category_ii & (z_rate > 0) & (y_rate < 0),
            "II(c)": category_ii & (z_rate < 0) & (y_rate < 0),
            "II(d)": category_ii & (z_rate > 0) & (y_rate > 0),
            "III(a)": category_iii & (y_rate > 0),
            "III(b)": category_iii & (y_rate < 0),
            "IV(a)": z_needs_y & (z_rate > 0),
            "IV(b)": z_needs_y & (z_rate < 0),
        }
    )


@closed_form(_Omnivory)
def survivors(web: _Omnivory) -> Labels:
    """Who persists by Hsu et al. (2015), Table 3.1 and Propositions 2.4 and 3.6.

    One of "x", "xy", "xz", "xy|xz" and "xyz". The table's footnote, that II(a) and II(b) also
    need (3.5), is not imposed: without an interior equilibrium, a Lotka-Volterra system has
    no interior attractor.
    """
    return translate(case(**vars(web)), _SURVIVORS)


@closed_form(_FoodChain)
def food_chain_equilibrium(web: _FoodChain) -> State:
    """E* of the food chain in Hsu et al. (2015), section 4.1.

    Corrected: the factor in z* is alpha / beta, where the paper prints 1 / (alpha beta).
    """
    y = web.d2 / web.delta
    return positive_state(x=1 - y, y=y, z=(web.alpha * (1 - y) - web.d1) / web.beta)


@closed_form(_FoodChain, unused=("beta",))
def food_chain_case(web: _FoodChain) -> Labels:
    """The row of Hsu et al. (2015), Table 4.1: "FI", "FII(a)" or "FII(b)"."""
    demand = web.d1 / web.alpha + web.d2 / web.delta
    return first_that_holds({"FI": web.alpha <= web.d1, "FII(a)": demand > 1, "FII(b)": demand < 1})


@closed_form(_FoodChain, unused=("beta",))
def food_chain_survivors(web: _FoodChain) -> Labels:
    """Who persists by Hsu et al. (2015), Table 4.1: "x", "xy" or "xyz"."""
    return translate(food_chain_case(**vars(web)), _FOOD_CHAIN_SURVIVORS)


@closed_form(_TwoPredators, unused=("alpha", "d1"))
def two_predators_xz_equilibrium(web: _TwoPredators) -> State:
    """E_xz of Hsu et al. (2015), section 4.2. Corrected: the paper swaps its y and z."""
    return xz_equilibrium(gamma=web.gamma, gamma_bar=web.s * web.gamma, d2=web.d2)


@closed_form(_TwoPredators, unused=("s",))
def two_predators_case(web: _TwoPredators) -> Labels:
    """The row of Hsu et al. (2015), Table 4.2: "TI" to "TIV", or "TV".

    "TV" is our name for the row that the table lacks: either predator could live alone, and y
    needs less of x than z does. The case is "" where they need exactly the same.
    """
    y_starves, z_starves = web.alpha <= web.d1, web.gamma <= web.d2
    y_needs, z_needs = web.d1 / web.alpha, web.d2 / web.gamma
    return first_that_holds(
        {
            "TI": y_starves & z_starves,
            "TII": z_starves,
            "TIII": y_starves,
            "TIV": z_needs < y_needs,
            "TV": y_needs < z_needs,
        }
    )


@closed_form(_TwoPredators, unused=("s",))
def two_predators_survivors(web: _TwoPredators) -> Labels:
    """Who persists by Hsu et al. (2015), Table 4.2, completed: "x", "xy" or "xz"."""
    return translate(two_predators_case(**vars(web)), _TWO_PREDATORS_SURVIVORS)
