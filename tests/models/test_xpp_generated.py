"""Seeded models that use every construct, against the trajectories of XPPAUT itself."""

import random
import shutil
import subprocess

import numpy as np
import pytest

import sweep

pytestmark = [
    pytest.mark.skipif(not shutil.which("xppaut"), reason="xppaut is not installed"),
    pytest.mark.filterwarnings("ignore::sweep.SweepWarning"),
]

# Each stays finite for finite operands.
SMOOTH = [
    *["{}+{}", "{}-{}", "{}*{}", "({})/(2+sin({}))", "(-{})", "sin({})^2", "(2+cos({}))**tanh({})"],
    *["exp(sin({}))", "ln(2+sin({}))", "LOG(3+cos({}))", "log10(3+sin({}))", "sqrt(2+sin({}))"],
    *["tan(tanh({}))", "asin(tanh({})/2)", "acos(tanh({})/2)", "atan({})", "atan2({},2+sin({}))"],
    *["sinh(sin({}))", "cosh(sin({}))", "f({},{})", "g({})", "abs({})", "min({},{})", "max({},{})"],
    *["curve(3*sin({}))", "sum(0,2)of(shift(a,i')*sin({}+i'))", "(1+sig*noise)*{}"],
]
ABRUPT = [
    *["heav({}-.137)", "sign({}+.071)", "flr({}+.313)", "mod({}+.019,.7)", "(not({}>.211))"],
    *["{}<({}+.023)", "({})>=.057", "(({})<=.31&({})>.11)", "(({})>.4|({})<.2)", "(flr({}+.3)==0)"],
    *["if(({})>.29)then({})else({})", "({})!=(.123)", "sin({})^2^2"],
]


def formula(rng, leaves, shapes, depth=3):
    if depth == 0:
        return rng.choice([*leaves, *leaves, "a", "B", "c", "half", "k-1", "pi", "1.5e-1"])
    shape = rng.choice(shapes)
    inner = [each for each in shapes if "sum" not in each or "sum" not in shape]
    return shape.format(*(formula(rng, leaves, inner, depth - 1) for _ in range(shape.count("{}"))))


def preamble(rng):
    a, b, c = (f"{rng.uniform(0.3, 1.2):.3f}" for _ in range(3))
    return f"""# a first line is not continued \\
% a comment, with [brackets]
" a note {{a=7}}
par a={a}, b={b} c={c}
p sig=0,k-1=0.4,cut=3/4
number cells=4
!half=twice/4
!twice=2*a
wiener noise
f(u,a)=u*cos(a)+b
g(t)=tanh(t)*c
table curve % 7 -2 2 b*t^2/4+g(t)
table weight % 17 -1 1 cos(c*t+1)/4
table source % 8 0 7 mod(3*t+1,5)-1
special near=conv({rng.choice(["even", "0", "periodic"])},4,2,weight,u0)
special all=mmult(4,4,weight,u0)
special few=sparse(4,2,weight,source,u0)
this line lacks its comment sign
"""


def network(rng, shapes, prime, decay):
    """`prime` follows a name on the left of an equation."""

    def some(*leaves):
        return f"tanh({formula(rng, leaves, shapes)})"

    return f"""total=sum(0,cells-1)of(shift(u0,i'))/cells
2nd={some("total", "x", "t")}
next(k)=shift(u0,mod(k+1,cells))
u[0..3]{prime}={decay}u[j]+near([j])-all([j])+few([j])+\\
  next([j])/4+[j*2]/9+{some("u[j]", "2nd")}
%[1...2]
link[j]=u[j+1]-u[j-1]
v[j]{prime}={decay}v[j]+{some("link[j]", "v[j]", "t")}+normal(cut,sig)/9
%
x{prime}={decay}x+{some("v1", "v2", "u[3]")}
u[0..3](0)=a*sin([j])+curve([j])
init v[1..2]=.3
{rng.choice(["x(0)=-.25", "x(0)= -.25", "x(0)=a", "x(0)=.5*2", "init x=.2e1", "x (0)=1"])}
aux mean=total
aux mean=total
"""


def flow(rng):
    return f"""{preamble(rng)}{network(rng, SMOOTH, "'", "-2*")}
early=late*2
late=cos(b)
dturn/dt=3+early*sin(turn)/4+x/9
timed'={formula(rng, ["t"], ABRUPT, depth=1)}-timed
b (x'-1)
@ fold=turn
"""


def iteration(rng):
    prime, option = rng.choice([("(t+1)", ""), ("'", "@ meth=discrete")])
    return f"{preamble(rng)}{network(rng, SMOOTH + ABRUPT, prime, '.3*')}{option}\n"


def jumps(rng):
    def some(*leaves):
        return f"tanh({formula(rng, leaves, [each for each in SMOOTH if 'curve' not in each], 1)})"

    return f"""{preamble(rng)}u[0..3]'=0
par drive=2.{rng.randrange(100):02}
!pace=drive+.5
v[1..2]'=pace-v[j]+[j]/7
x'=-x/3
y'=cos(3*t)
flag'=0
seen'=0
count'=0
lag=v1-v2
reach(z)=z+v1
global 1 v[1..2]-1 {{v[j]=-.1*[j];x=x+reach(.2)*{some("v[j]", "x")}+lag}}
global 1 {{v1-1}} {{count=count+1;u1=shift(count,0)}}
global -1 y-.1{rng.randrange(9)} {{drive=drive+.2;x=x+drive/9;out_put=0}}
global 1 t-1.2{rng.randrange(9)}31 {{flag=1}}
global 1 flag {{seen=seen+x}}
global 1 count-2.5 {{u2=t}}
global 1 (y+.2)*heav(t-2.7) {{u3=u3+1}}
global 0 t {{x=x+a;u0=x*b}}
global 0 y-.2 {{x=99}}
init y=.01,v2=.4
"""


def both(folder, text, duration, steps):
    """The model, its states at whole eighths or iterations, and those from XPPAUT."""
    options = f"@ total={duration},bound=1e9,dt={1 / 8 / steps},nout={steps}"
    (path := folder / "model.ode").write_text(f"{text}{options}\ndone\n")
    done = subprocess.run(
        ["xppaut", "-silent", path.name],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=60,
    )
    assert (folder / "output.dat").exists(), done.stdout[-500:]
    theirs = np.loadtxt(folder / "output.dat")[:, 1:]
    model = sweep.load_model(path)
    samples = {} if model.discrete else {"samples": 8 * duration + 1}
    orbit = sweep.trajectory(model, duration=duration, **samples)
    return model, orbit.state.transpose("time", ...).values, theirs


@pytest.mark.parametrize("seed", range(4))
def test_maps(tmp_path, seed):
    model, ours, theirs = both(tmp_path, iteration(random.Random(seed)), 10, 1)
    assert model.variables == ("u0", "u1", "u2", "u3", "v1", "v2", "x")
    np.testing.assert_allclose(ours, theirs[:, :7], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_differential_equations(tmp_path, seed):
    model, ours, theirs = both(tmp_path, flow(random.Random(seed)), 4, 1000)
    assert model.angles == {"turn": "2*pi"}
    error = ours - theirs[:, :9]
    error[:, 7] = np.angle(np.exp(1j * error[:, 7]))
    np.testing.assert_allclose(error, 0, atol=5e-4)


@pytest.mark.parametrize("seed", range(2))
def test_events(tmp_path, seed):
    model, ours, theirs = both(tmp_path, jumps(random.Random(seed)), 4, 1000)
    assert model.variables[-1] == "drive"
    assert np.all(theirs[-1, :4] != 0) and theirs[-1, 9] != 0  # every kind of event has fired
    # XPPAUT's first row lies between its two firings at the start.
    np.testing.assert_allclose(ours[1:, :-1], theirs[1:], atol=2e-3)


@pytest.mark.parametrize(
    "lines",
    [
        "@ t0=-2.03",
        "@ T0=.5\nglobal 0 t-.5 {x=1}",
        "@ t0=7\nglobal 0 t-7 {x=1}",
        "@ t0=7\nglobal 0 t {x=1}",
        "@t0=7",
        "@ t0 = 7",
        "@ xp=t,\tt0=7,\tmeth=discrete",
    ],
)
def test_time_counts_from_t0(tmp_path, lines):
    text = f"""g(u)=u*t
table f % 3 0 1 g(1)
x'=sin(t)-x+f(1)+cos(g(2))
y'=0
global 1 t-.7713 {{y=y+t}}
{lines}
"""
    _, ours, theirs = both(tmp_path, text, 4, 200)
    np.testing.assert_allclose(ours, theirs, atol=1e-4)


@pytest.mark.parametrize("line", ["@ t0=2.5", "y '=2", "y (t+1)=2"])
def test_maps_with_t0_and_with_equations_that_a_space_undoes(tmp_path, line):
    _, ours, theirs = both(tmp_path, f"x(t+1)=x/2+t\n{line}\n", 4, 1)
    np.testing.assert_allclose(ours, theirs, rtol=1e-6)
