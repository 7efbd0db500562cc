"""Hostile and mutated files, and a process that reads them under a cap on its memory.

Run as a module with a folder, a first seed and a count. It prints one line of JSON for each file.
"""

import bz2
import copy
import gzip
import json
import random
import sys
import time
import warnings
from pathlib import Path
from xml.etree import ElementTree

import psutil

import sweep
from tests.models.sbml.generating import generated
from tests.models.sbml.making import File, predator_prey

SECRET = "not_to_be_read"
_MORE_MEMORY = 600 * 2**20
_VALUES = ["", " ", "0", "-1", "1e308", "1e999", "1e-320", "NaN", "-INF", "true", "false", "é", "t"]
_VALUES += ["9" * 5000, "__import__('os')", "a\nb", '"/><x', "1 2", "3", "2.5"]
_TAGS = "cn ci apply piecewise piece lambda bvar sep degree semantics csymbol infinity notanumber"
_TAGS += " power factorial divide root minus eq delay priority trigger model sbml algebraicRule"


def _with_rate(formula):
    return File().variable("x", 1, formula)


def _functions(count, body):
    file = _with_rate(f"f{count}(x)").function("f0", "lambda(x, x + 1)")
    for i in range(count):
        file.function(f"f{i + 1}", f"lambda(x, {body.format(f'f{i}')})")
    return file


def _rules(count, body):
    file = _with_rate(f"a{count}").derived("a0", "x")
    for i in range(count):
        file.derived(f"a{i + 1}", body.format(f"a{i}"))
    return file


def hostile(other):
    """By name. `other` is a file that none of them may get opened."""
    plain, uri = str(predator_prey()), other.as_uri()

    def with_doctype(inside):
        return plain.replace("<sbml", f"<!DOCTYPE sbml {inside}><sbml").replace("prey", "&e9;")

    laughs = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
    include = f'<include xmlns="http://www.w3.org/2001/XInclude" href="{uri}"/>'
    comp = "http://www.sbml.org/sbml/level3/version1/comp/version1"
    external = f'<listOfExternalModelDefinitions xmlns="{comp}"><externalModelDefinition id="m" '
    external += f'source="{uri}"/></listOfExternalModelDefinitions>'
    return {
        "entities that multiply": with_doctype(f'[<!ENTITY e0 "ha">{laughs}]'),
        "external entity": with_doctype(f'[<!ENTITY e9 SYSTEM "{uri}">]'),
        "external DTD": with_doctype(f'SYSTEM "{uri}"'),
        "DOCTYPE in UTF-16": with_doctype(f'SYSTEM "{uri}"').encode("utf-16"),
        "XInclude": plain.replace("</model>", f"{include}</model>"),
        "external model": plain.replace("</sbml>", f"{external}</sbml>"),
        "deep notes": plain.replace(
            "</model>", "<notes>" * 10**5 + "</notes>" * 10**5 + "</model>"
        ),
        "deep formula": _with_rate("<apply><sin/>" * 10**5 + "<ci>x</ci>" + "</apply>" * 10**5),
        "less deep formula": _with_rate("<apply><sin/>" * 900 + "<ci>x</ci>" + "</apply>" * 900),
        "wide formula": _with_rate("<apply><plus/>" + "<ci>x</ci>" * 25_000 + "</apply>"),
        "functions that double": _functions(40, "{0}(x)*{0}(x + 1)"),
        "functions that square": _functions(40, "{0}({0}(x))"),
        "chain of functions": _functions(1500, "{0}(x)"),
        "mutual recursion": _with_rate("f(x)")
        .function("f", "lambda(x, g(x))")
        .function("g", "lambda(x, f(x))"),
        "rules that double": _rules(70, "{0}*(1 - {0})"),
        "chain of rules": _rules(1500, "sin({0})"),
        "operators that multiply": _rules(300, "factorial(factorial(x))"),
        "tower of powers": _with_rate("x*9^9^9^9 + factorial(1e300)*Q"),
        "code as an id": _with_rate(f"<ci>open({str(other)!r})</ci>"),
        "long namespace": f'<sbml xmlns="{"x" * 10**6}">{"<a/>" * 10**5}</sbml>',
        "many attributes": "<sbml" + "".join(f' a{i}=""' for i in range(10**5)) + "/>",
        "gzip": gzip.compress(plain.encode() + b" " * 10**7),
        "bzip2": bz2.compress(plain.encode()),
        "empty": "",
    }


def mutated(seed):
    chance = random.Random(seed)
    text = str(generated(seed % 10, has_events=True) if seed % 4 == 0 else _small(seed))
    if seed % 10 == 1:
        data, at = text.encode(), chance.randrange(len(text))
        return data[:at] + chance.randbytes(chance.randrange(3)) + data[at + chance.randrange(40) :]
    root = ElementTree.fromstring(text)
    for _ in range(chance.randint(1, 3)):
        pairs = [(parent, child) for parent in root.iter() for child in parent] or [(root, root)]
        (parent, child), (_, other) = chance.choice(pairs), chance.choice(pairs)
        ids = [each.get("id", "time") for each in root.iter()]
        word = chance.choice(chance.choice([_VALUES, ids]))
        match chance.randrange(8):
            case 0 if child is not root:
                parent.remove(child)
            case 1:
                parent.insert(chance.randint(0, len(parent)), copy.deepcopy(other))
            case 2:
                child.tag = f"{child.tag.partition('}')[0]}}}{chance.choice(_TAGS.split())}"
            case 3 if child.attrib:
                del child.attrib[chance.choice([*child.attrib])]
            case _ if child.attrib:
                child.set(chance.choice([*child.attrib]), word)
            case _:
                chance.choice([each for _, each in pairs if not len(each)]).text = word
    return ElementTree.tostring(root)


def _small(seed):
    file = predator_prey(*[(2, 1), (2, 4), (3, 1), (3, 2)][seed // 4 % 4])
    file.derived("u", "piecewise(root(3, N), P > 1, 1/K)").variable("v", 1, "u - v^2")
    return file.event("v > 2 && time > 1", {"N": "N/2", "v": "0"})


def outcome(content, path):
    path.write_bytes(content if isinstance(content, bytes) else str(content).encode())
    began = time.process_time()
    try:
        ending = "read", repr(sweep.load_model(path))
    except sweep.SweepError as error:
        ending = "refused", str(error)
    return *ending, time.process_time() - began


if __name__ == "__main__":
    folder, first, count = Path(sys.argv[1]), *map(int, sys.argv[2:])
    (other := folder / "other.xml").write_text(str(File().variable(SECRET, 1, "1")))
    warnings.simplefilter("ignore", sweep.SweepWarning)
    outcome(predator_prey(), folder / "model.xml")
    files = hostile(other) | dict.fromkeys(range(first, first + count))
    if sys.platform == "linux":
        import resource

        cap = psutil.Process().memory_info().vms + _MORE_MEMORY
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    for name, content in files.items():
        print(name, file=sys.stderr)
        content = mutated(name) if content is None else content
        print(json.dumps([name, *outcome(content, folder / "model.xml")]), flush=True)
