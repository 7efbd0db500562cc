import ast
import contextlib
import re
import time
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep.errors import SweepError, SweepWarning
from sweep.models.xpp import read_ode

pytestmark = pytest.mark.filterwarnings("error")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)

DATA = Path(__file__).parents[1] / "data" / "ode"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("xpp") / "model.ode"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_ode(path).arguments

    return read


@pytest.fixture(scope="module")
def translate(read):
    return lambda formula: read(f"par a,b,c\nx'={formula}")["equations"]["x"]


def test_predator_prey():
    ode = read_ode(DATA / "predator_prey.ode")
    assert ode.arguments == {
        "equations": {"N": "r*N*(1 - N/K) - eaten", "P": "gain*response(N, h)*P - m*P"},
        "parameters": {"r": 0.8, "K": 15, "a": 2.5, "e": 0.5, "m": 0.4},
        "initial": [2, 0.5],
        "helpers": {
            "h": "1",
            "gain": "e*a",
            "response(n, half)": "n/(half + n)",
            "eaten": "a*response(N, h)*P",
        },
        "outputs": {"eaten": "eaten", "total": "N + P"},
    }
    lines = {"r": 3, "m": 4, "h": 5, "response": 8, "eaten": 9, "N": 11, "P": 13, "total": 16}
    assert lines.items() <= ode.lines.items()


def test_seasonal_harvest():
    arguments = read_ode(DATA / "seasonal_harvest.ode").arguments
    assert arguments["equations"] == {"x": "-r*x*log(x) - catch"}
    assert arguments["helpers"] == {
        "season": "step(year/2 - mod(t, abs(year)))",
        "catch": "where((x > limit)*(season > 0), effort*x, 0)",
    }
    assert arguments["outputs"] == {"C_P_U_E": "catch/effort"}


def test_a_file_saved_on_windows(read):
    text = (DATA / "predator_prey.ode").read_text()
    assert read(text.replace("\n", "\r\n").replace("-", "−"), "utf-16") == read(text)


def test_defaults_and_repeated_starts(read):
    arguments = read("par a, b = -2\nx'=a\ny'=b\ninit y=1\nY(0)=-3")
    assert (arguments["parameters"], arguments["initial"]) == ({"a": 0, "b": -2}, [0, -3])


def test_names_that_look_like_keywords(read):
    arguments = read("p = 1\nd=2\ndone'=p\ndd2/dt=d\nw (t)=T\npar lambda=1,Γ=2,γ=3\nb '=w(t)")
    assert list(arguments["equations"]) == ["done", "d2", "b"]
    assert arguments["helpers"] == {"p": "1", "d": "2", "w(t)": "t"}
    assert list(arguments["parameters"]) == ["lambda", "Γ", "γ"]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-a**2", "-a^2"),
        ("(-a)^2", "(-a)^2"),
        ("a-(b-c)", "a - (b - c)"),
        ("a/(b*c)", "a/(b*c)"),
        ("a/-b*c", "a/(-b)*c"),
        ("a^-b*c", "a^(-b)*c"),
        ("007+1.E-3", "7 + 0.001"),
        ("LN(a)+Log(b)+log10(PI*T)", "log(a) + log(b) + log10(pi*t)"),
        ("flr(a)*heav(b)*mod(c,2)", "floor(a)*step(b)*mod(c, 2)"),
        ("a>b>c", "(a > b) > c"),
        ("a<1&b>=2", "(a < 1)*(b >= 2)"),
        ("a|b&c", "(a != 0) + ((b != 0)*(c != 0) != 0) > 0"),
        ("not(a)*b", "(a == 0)*b"),
        ("2*IF(a<-1)THEN(b)ELSE(c)^2", "2*where(a < -1, b, c)^2"),
    ],
)
def test_translation(translate, formula, expected):
    assert translate(formula) == expected


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("a^b^c", "(a^b)^c"),
        ("a+b>c", "a + (b > c)"),
        ("a>b*c", "(a > b)*c"),
        ("-a<0", "-(a < 0)"),
        ("a<b^2", "(a < b)^2"),
    ],
)
def test_surprising_precedence_follows_xppaut_and_warns(translate, formula, expected):
    with pytest.warns(SweepWarning, match="line 2: as in XPPAUT"):
        assert translate(formula) == expected


def test_own_functions_do_not_capture_translated_ones(read):
    assert read("step(u)=2*heav(u)\nx'=step(x)")["helpers"] == {"step(u)": "2*(u >= 0)"}
    with pytest.raises(SweepError, match=r"line 2: .*built-in 'floor'"):
        read("floor(u)=u\nx'=flr(x)")


def test_warnings(read):
    with pytest.warns(SweepWarning, match="line 2: the backslash makes line 3"):
        assert read("x'=1\n# \\alpha\ninit x=1")["initial"] == [0]
    with pytest.warns(SweepWarning, match="line 2: t0 is ignored"):
        read("x'=t\n@ t0=5")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("y'=delay(y,1)\ny(0)=1-t", "delays"),
        ("y'=RAN(1)", "random numbers"),
        ("wiener w", "noise"),
        ("y(t+1)=y", "discrete maps"),
        ("@ total=9, METH=Discrete", "discrete maps"),
        ("@ fold=x", "circle"),
        ("@ dt=-.1", "backward"),
        ("global 1 x-1 {x=0}", "events"),
        ("table f f.tab", "tables"),
        ("markov z 2", "Markov"),
        ("y[1..3]'=1", "arrays"),
        ("y'=sum(0,2)of(i')", "array operations"),
        ("y(t)=int{exp(-t)#y}", "integral equations"),
        ("0=x-1", "algebraic"),
        ("y'=besselj(0,y)", "special functions.*besselj"),
        ("y''=-y", "higher derivatives"),
        ("#include other.ode", "included files"),
        ("options old.opt", "option files"),
        ("par a=1/2", "plain number, not '1/2'"),
        ("par a=0,5", "'5' is not a name"),
        ("x(0)=sin(t)", "plain number"),
        ("init y=1", "no equation"),
        ("par X=1", "already defined on line 1"),
        ("par T=1", "is the time"),
        ("f(u,U)=u", "repeats an argument"),
        ("u=v\nv=x", "'v' before its definition on line 3"),
        ("u=f(1)\nf(z)=v\nv=x", "'v' before its definition on line 4"),
        ("!u=v\n!v=1", "before its definition"),
        ("u=u+1", "defined by itself"),
        ("!u=x", "depends on the variable 'x'"),
        ("!u=f(1)\nf(z)=t", "depends on the time"),
        ("y'=z\naux z=x", "aux quantity"),
        ("y'=alpah\npar alpha=1", "Did you mean 'alpha'"),
        ("y'=step(y)", "unknown function 'step'"),
        ("y'=2y", "expected an operator such as . after '2'"),
        ("y'=x(1-y)", "To multiply"),
        ("y'=max(y)", "takes 2 values, not 1"),
        ("y'=(y", "found the end of the line"),
        ("y'=if(y)then(1)", "'else'"),
        ("y'=x&not(y)", "miscalculates"),
        ("y'=x^-y^2", "ambiguous"),
        ("y'=x\\y", "follows a backslash"),
        ("delta y=1", "cannot read"),
    ],
)
def test_refusals_name_the_cause_and_line(read, lines, message):
    with pytest.raises(SweepError, match=rf"model\.ode, line 2: .*{message}"):
        read(f"x'=-x\n{lines}\n")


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
def test_limits(read, text):
    began = time.process_time()
    with pytest.raises(SweepError, match=r"than|no differential equation"):
        read(text)
    assert time.process_time() - began < 1


FORMULAS = st.recursive(
    st.sampled_from(["a", "B", "x", "t", "2", ".5"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from([*"+-*/^<&|", ">=", "*-"]), inner).map("".join)
        | st.builds(str.format, st.sampled_from(["({})", "(-{})", "heav({})", "not({})"]), inner)
    ),
    max_leaves=10,
)
PIECES = [*"xa1=()',+^\\#@!\" \n\n", "x'=", "par ", "aux ", "init ", "f(u)=", "if", "d", "/dt"]


@seeded
@given(FORMULAS | st.lists(st.sampled_from(PIECES)).map(lambda p: "x\n" + "".join(p)) | st.text())
def test_any_text_gives_plain_expressions_or_a_clear_error(translate, text):
    with warnings.catch_warnings(), contextlib.suppress(SweepError):
        warnings.simplefilter("ignore", SweepWarning)
        result = translate(text)
        assert not re.search("[&|]", result)
        tree = ast.parse(result.replace("^", "**"), mode="eval")
        assert all(len(node.ops) == 1 for node in ast.walk(tree) if isinstance(node, ast.Compare))
