"""Seeded models that use every supported construct."""

import random

from tests.models.sbml.making import File

LEVELS = [(2, 1), (3, 2), (2, 4), (3, 1), (2, 3), (3, 2), (2, 5), (3, 1), (2, 2), (3, 2)]


def compartments(file, draw):
    file.compartment("fixed", draw()).compartment("growing", draw(), False)
    file.compartment("tidal", None, False).compartment("split", draw(), False)
    file.rate("growing", "0.2*growing*(1 - growing/3)").assign("tidal", "1 + 0.3*sin(w*time)")
    return ["fixed", "growing", "tidal", "split"]


def generated(seed, has_events):
    chance, (level, version) = random.Random(seed), LEVELS[seed % len(LEVELS)]

    def draw():
        return round(chance.uniform(0.4, 1.6), 3)

    file = File(level, version, conversionFactor="yield" if level == 3 and seed % 3 else None)
    file.function("hill", "lambda(x, k, n, x^n/(k^n + x^n))")
    file.function("uptake", "lambda(k, x, 2*hill(x, k, 2))")
    file.parameters(w=draw(), k=draw(), **{"yield": draw()})
    places, free = compartments(file, draw), [f"S{i}" for i in range(5)]

    def species(id, place, **more):
        more[chance.choice(["start", "initialAmount"])] = draw()
        file.species(id, compartment=place, hasOnlySubstanceUnits=chance.random() < 0.3, **more)

    for id, place in zip(free, [*places, chance.choice(places)], strict=True):
        species(id, place, conversionFactor="w" if level == 3 and id == "S1" else None)
    species("source", chance.choice(places), boundaryCondition=True)
    species("store", chance.choice(places), boundaryCondition=True, constant=True)
    species("ruled", chance.choice(["fixed", "growing", "split"]), boundaryCondition=True)
    file.species("total", compartment=chance.choice(places)).assign("total", "S0 + S1 + light")
    file.rate("ruled", "S2 - ruled").variable("heat", draw(), "0.3*(total - heat) + 0.1*R0")
    file.derived("light", "piecewise(k, time < 0.6, 0.5*S3, S0 > 1, 0.2)")
    file.parameters(False, dose=draw()).parameters(scale=draw())
    if (level, version) != (2, 1):
        file.initially("scale", "k*S1 + light").initially("S4", "0.5*scale + fixed")
    others = [*free, "source", "store", "ruled", "total", "heat", "light", "dose", "scale"]
    for i in range(7):
        used, made = chance.sample(free, 2)
        other, place = chance.choice(others), chance.choice(places)
        law = chance.choice(
            [
                f"{place}*k*{used}",
                f"uptake(0.3 + {other}, {used})",
                f"k*{used}*exp(-{other})/{place}",
            ]
        )
        count = chance.choice([1, 2, 0.5]) if i else "1 + 0.1*time" if level == 2 else "count"
        local = {"k": draw()} if chance.random() < 0.5 else None
        file.reaction(
            f"R{i}", {used: chance.choice([1, 2]), "source": 1}, {made: count}, law, local
        )
    if level == 3:
        file.assign("count", "1 + 0.1*time")
    if has_events:
        file.event("time > 0.3", {"dose": "dose + S0", "S0": "S0 + dose", "S2": "2*S2"})
        file.event("time >= 0.9 && dose > 0", {"split": "0.5*split", "heat": "0"})
        file.event("time > 1 && heat > 0.05", {"S3": "S3 + 1", "source": "0.7"})
        file.event("k > 0", {"S1": "2*S1"}, initialValue=False)
    return file
