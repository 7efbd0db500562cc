from pathlib import Path

import pytest

from sweep.errors import SweepError, SweepWarning
from sweep.models.xpp import read_ode

pytestmark = pytest.mark.filterwarnings("error")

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
    arguments = read("p = 1\nd=2\ndone'=p\ndd2/dt=d\nw(t)=T\npar lambda=1,Γ=2,γ=3\nb'=w(t)")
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
    with pytest.warns(SweepWarning, match=r"line 2: .* get t\+5 for t"):
        assert read("x'=2*t\n@ t0=5")["equations"] == {"x": "2*(t + 5)"}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("y'=delay(y,1)\ny(0)=1-t", "delays"),
        ("y'=RAN(1)", "random numbers"),
        ("wiener w\ny'=w", "noise"),
        ("wiener w\ny'=s*w\npar s=1e-9", "noise"),
        ("wiener w\ny'=s*w\npar s=0\nglobal 1 t-1 {s=1}", "noise"),
        ("wiener w\ny'=z*w\nz'=0", "noise"),
        ("wiener w\ny'=(s+1)*w^s\npar s=0", "noise"),
        ("x[0..0](0)=ran(1)\nx0'=1", "random numbers"),
        ("x[0..0](0)=x\nx0'=1", "no finite value as the file loads"),
        ("@ fold=x", "changes when x grows by 6.28319"),
        ("@ fold=y\ny'=1+k*y\npar k=0", "changes when y grows"),
        ("@ fold=y\ny'=1\nglobal 1 y-3 {x=1}", "changes when y grows"),
        ("@ dt=-.1", "backward"),
        ("global 1 x-1 {x=0}\n@ meth=disc", "events in a map"),
        ("global x-1 {x=0}", "cannot read the event"),
        ("global 1 x-1 {x=0;x=1", "cannot read the event"),
        ("global 1 x-1 {u=0}\nu=1", "'u' is neither"),
        ("global 1 x-1 {x=ran(1)}", "random numbers"),
        ("global 0 t-.5 {x=1}", "happen to land on 0"),
        ("global 0 x {x=1}", "happen to land on 0"),
        ("global 0 t {x=u}\nu=2", "not yet worked out 'u'"),
        ("global 1 n-5 {x=1}\nn'=0\nglobal 1 x {n=n+1}", "can rest at exactly 0"),
        ("global 1 flr(x) {x=-1}", "can rest at exactly 0"),
        ("global 1 x-[1..61] {x=0}", "more than 60 events"),
        ("table f f.tab", "'f.tab' does not exist"),
        ("table f @ f.tab", "two-dimensional"),
        ("table f % 2 0 1 h(t)\nh(u)=g(u)\ntable g % 2 0 1 t", "Move line 4 above"),
        ("table f % 1 0 1 t", "at least 2 points"),
        ("table f % 3 0 1 t*x", "uses the variable 'x'"),
        ("table f % 3 0 1 t*u\n!u=2", "uses the derived parameter 'u'"),
        ("table f % 2 0 1 t\nspecial k=conv(p,1,1,f,x)\ny'=k(0)", "this table's 2 points"),
        ("special k=gill(0,x)\ny'=k(0)", "such sums"),
        ("export {x} {y}", "compiled libraries"),
        ("markov z 2", "Markov"),
        ("y'=x[j]", "use j only with a range"),
        ("%[1..2]\ny[j]'=1", "never ends"),
        ("y'=shift(x,2)", "nothing is declared 2 places after 'x'"),
        ("y'=shift(y,1)\n%z'=1\nz'=1", "nothing is declared"),
        ("y'=shift(x,t)", "changes during the run"),
        ("y'=sum(0,x)of(1)", "changes during the run"),
        ("y'=sum(0,1)of(sum(0,2)of(1)*i')", "i' has no value"),
        ("y(t)=int{exp(-t)#y}", "integral equations"),
        ("0=x-1", "algebraic"),
        ("y'=besselj(0,y)", "special functions.*besselj"),
        ("y''=-y", "higher derivatives"),
        ("#include other.ode", "included files"),
        ("options old.opt", "option files"),
        ("par a=1e999", "no finite decimal number"),
        ("par a = 0,5", "'5' is not a name"),
        ("init y=1", "no equation"),
        ("par X=1", "already defined on line 1"),
        ("par T=1", "is the time"),
        ("f(u,U)=u", "repeats an argument"),
        ("u=v\nv=x\ny(t+1)=u", "'v' before its definition on line 3"),
        ("u=f(1)\nf(z)=v\nv=x\n@ meth=d", "'v' before its definition on line 4"),
        ("old=new\nnew=x\ny'=(new-old)/.05", "stale value"),
        ("!u=v\n!v=w\n!w=z\n!z=1", "depends on the derived parameter 'v'"),
        ("!u=v\nv=1", "depends on the fixed quantity 'v'"),
        ("u=v\nv=u", "defined by itself"),
        ("f(u)=f(u)\ny'=f(1)", "defined by itself"),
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
        ("/* a comment */", "cannot read"),
        ("y'=z\ndefine z\nz=1", "unknown name 'z'.*line 3 ends the file"),
    ],
)
def test_refusals_name_the_cause_and_line(read, lines, message):
    with pytest.raises(SweepError, match=rf"model\.ode, line 2: .*{message}"):
        read(f"x'=-x\n{lines}\n")
