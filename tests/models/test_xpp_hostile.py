"""Whatever a file holds, reading ends soon, in a model or in a clear error."""

import ast
import contextlib
import random
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sweep.errors import SweepError
from sweep.models.xpp import read_ode
from tests.models.test_xpp_generated import flow, iteration, jumps

# Seconds of CPU. It tells a hang from bounded work on any machine, and measures no speed.
HANG = 20

pytestmark = pytest.mark.filterwarnings("error", "ignore::sweep.SweepWarning")

SAMPLES = [
    path.read_text() for path in sorted((Path(__file__).parents[1] / "data" / "ode").glob("*.ode"))
]
SAMPLES += [make(random.Random(0)) for make in (flow, iteration, jumps)]
LONG = "n" * 2000


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("xpp") / "model.ode"

    def save(text):
        path.write_text(text, encoding="utf-8")
        return path

    return save


def lines(template, count):
    return "".join(template.format(i=i, last=i - 1) + "\n" for i in range(1, count + 1))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "x'=" + "(" * 2000,
        "x'=" + "-" * 4000 + "x",
        "x'=" + "x^" * 2000 + "x",
        "x'=" + "x|" * 2000 + "x",
        "x'=" + "x|x&sin(" * 60,
        "x'=" + "x+\\\n" * 40_000,
        "".join(f"x{i}'={'1+' * 500}1\n" for i in range(100)),
        "\n" * 300_000,
        "".join(f"x{i}'=1\n" for i in range(15_000)),
    ],
    ids=len,
)
def test_limits(save, text):
    began = time.process_time()
    with pytest.raises(SweepError, match=r"than|no differential equation"):
        read_ode(save(text))
    assert time.process_time() - began < HANG


HUGE = [
    "x[0..999999999999]'=1",
    "x'=1\n" + lines("u{i}_[1..9999]=1", 100),
    "x'=1\n%[1..9999]\n" + lines("# nothing\nb {i}", 2000) + "%",
    "x'=1\n" + "%[1..9999]\n%\n" * 2400 + "y'=z",
    f"x'=1\nu[1..9000]={'x+' * 2000}x",
    "x'=1\npar " + ",".join(f"p{i}_[j]" for i in range(400)) + ",q[1..9999]",
    "x'=sum(0,1e300)of(x)",
    "x'=" + "sum(0,99)of(" * 9 + "x" + ")" * 9,
    f"par {LONG}\nx'=sum(0,60000)of({LONG})",
    f"par {LONG}\nx'=1\n" + lines("u{i}=sum(0,8)of(f(x))", 4000) + f"f(u)=sum(0,0)of({LONG})",
    "f0(u)=sum(0,0)of(u)\n" + lines("f{i}(u)=f{last}(max(u,u))", 60) + "x'=f60(x)",
    "f0(u)=u\n" + lines("f{i}(u)=f{last}(u)+f{last}(u+1)", 45) + "x'=shift(x,f45(0))",
    "f0(u)=u\n" + lines("f{i}(u)=f{last}(u)+f{last}(u+1)", 45) + "x'=f45(x)",
    "x'=u4000\n" + lines("u{i}=u{last}", 4000) + "u0=1",
    "u0=1\n" + lines("u{i}=u{last}", 4000) + "x'=sum(0,u4000)of(1)",
    "f(u)=g(u)\ng(u)=h(u)+f(u)\nh(u)=f(g(u))\nx'=f(1)",
    "table w % 9 0 1 w(t)\nx'=w(x)",
    "table w0 % 9 0 1 t\n" + lines("table w{i} % 9 0 1 w{last}(t)", 60) + "x'=w60(x)",
    "table w % 999999999 0 1 t\nspecial k=conv(p,9,499999999,w,x)\nx'=k(0)",
    "x'=1\nglobal 1 x {" + "x=x*x+x;" * 400 + "}",
    "x'=1\n" + "global 1 x {x=sin(x)}\n" * 4000,
    "x'=1\n" + lines(f"par {LONG[:180]}{{i}}", 1000) + f"y'={LONG[:180]}",
    "x'=1\n" + ("global 1 " + " " * 4000 + "x\n") * 40,
    "x'=1\n" + ("aux " + "a. " * 1300 + "=1\n") * 40 + "y'=z",
    "x'=1\n" + ("u" + "[.." * 1300 + "\n") * 40 + "y'=z",
]
READ_UNDER_A_CAP = """
import resource, sys, time, warnings
import sweep
warnings.simplefilter("ignore")
sweep.Model({"x": "1"})
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300_000_000, used + 300_000_000))
for path in sys.argv[1:]:
    began = time.process_time()
    try:
        message = repr(sweep.load_model(path).variables)
    except sweep.SweepError as error:
        message = str(error).replace(chr(10), " ")
    print(f"{time.process_time() - began:.1f} {message[:400]}")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is set as on Linux")
def test_huge_files_are_refused_soon_and_in_little_memory(tmp_path):
    paths = [tmp_path / f"{number}.ode" for number in range(len(HUGE))]
    for path, text in zip(paths, HUGE, strict=True):
        path.write_text(text)
    done = subprocess.run(
        [sys.executable, "-c", READ_UNDER_A_CAP, *paths],
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    for path, report in zip(paths, done.stdout.splitlines(), strict=True):
        seconds, message = report.split(" ", 1)
        assert message.startswith(f"{path}, line "), report
        assert float(seconds) < HANG, report


def test_no_file_but_a_table_is_opened(save, monkeypatch):
    opened, real = [], Path.open
    for line in ("#include a.ode", "table w @ a.tab", "options a.opt"):
        path = save(f"x'=1\n{line}\n")
        with monkeypatch.context() as patch, pytest.raises(SweepError, match=r"line 2: .*files"):
            patch.setattr(Path, "open", lambda self, *a: opened.append(self) or real(self, *a))
            read_ode(path)
    assert set(opened) == {path}


PIECES = [
    *"xa1=()',+^\\#@!\" \n\n%{};[]-*/0.\t",
    *["x'=", "par ", "aux ", "init ", "f(u)=", "if", "d", "/dt", "[j]", "[1..3]", "(0)", "(t+1)"],
    *["i'", "1e308", "9999", "shift(", "sum(", "ran(1)", "\nglobal 0 ", "\n@ fold=x", "é", "²"],
]


def mutated(rng):
    text = rng.choice(SAMPLES)
    for _ in range(rng.randint(1, 3)):
        rows = text.split("\n")
        if rng.random() < 0.4:
            row = rng.choice(rng.choice(SAMPLES).split("\n"))
            rows[rng.randrange(len(rows))] = rng.choice(["", row])
            text = "\n".join(rows)
        else:
            tokens = re.findall(r"\w+|\W", text) or [""]
            at = rng.randrange(len(tokens))
            tokens[at : at + rng.randint(0, 2)] = [rng.choice(rng.choice([PIECES, tokens]))]
            text = "".join(tokens)
    return text


def test_mutated_files_give_a_model_or_an_error_with_its_line(save):
    models = 0
    for seed in range(300):
        path = save(mutated(random.Random(seed)))
        try:
            models += bool(sweep.load_model(path))
        except SweepError as error:
            expected = rf"{re.escape(str(path))}(, line \d+: | has no differential equation)"
            assert re.match(expected, str(error)), seed
    assert 50 < models < 250


FORMULAS = st.recursive(
    st.sampled_from(["a", "B", "x", "t", "2", ".5"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from([*"+-*/^<&|", ">=", "*-"]), inner).map("".join)
        | st.builds(str.format, st.sampled_from(["({})", "(-{})", "heav({})", "not({})"]), inner)
    ),
    max_leaves=10,
)


@settings(max_examples=200)
@given(FORMULAS | st.lists(st.sampled_from(PIECES)).map(lambda p: "x\n" + "".join(p)) | st.text())
def test_any_text_gives_plain_expressions_or_a_clear_error(save, text):
    with contextlib.suppress(SweepError):
        result = read_ode(save(f"par a,b,c\nx'={text}")).arguments["equations"]["x"]
        assert not re.search("[&|]", result)
        tree = ast.parse(result.replace("^", "**"), mode="eval")
        assert all(len(node.ops) == 1 for node in ast.walk(tree) if isinstance(node, ast.Compare))
