"""What arrays, events, noise and XPPAUT's slips become. The values are those of XPPAUT 6.11."""

import contextlib

import pytest

import sweep
from sweep.errors import SweepError, SweepWarning
from sweep.models.xpp import read_ode

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def read(text, warning=None):
        (path := tmp_path / "model.ode").write_text(text)
        with pytest.warns(SweepWarning) if warning else contextlib.nullcontext() as caught:
            arguments = read_ode(path).arguments
        assert not warning or any(warning in str(each.message) for each in caught)
        return arguments

    return read


def test_arrays_and_blocks(read):
    model = read("%[1..2]\nu[j]'=v[j+1]\nv[j]'=[j*3]\n%\nv[4..3]'=[j-5]\nu[1..3](0)=a*[j]\npar a=2")
    assert model["equations"] == {"u1": "v2", "v1": "3", "u2": "v3", "v2": "6"} | {
        "v4": "-1",
        "v3": "-2",
    }
    assert model["initial"] == [2, 0, 4, 0, 0, 0]


def test_shift_counts_through_variables_and_then_fixed_quantities(read):
    model = read("u=1\nx'=sum(1,2)of(shift(x,i')*shift(a,i'))\ny'=0\npar a\nnumber b\n!c=1")
    assert model["equations"]["x"] == "y*b + u*c"


def test_a_parameter_that_sets_the_length_of_a_sum_is_held(read):
    model = read("par n=2,a=1\nx'=sum(1,n)of(a^i')/n", "n sets a subscript or the length of a sum")
    assert model["equations"]["x"] == "(a^1 + a^2)/n"
    assert (model["parameters"], model["helpers"]) == ({"a": 1}, {"n": "2"})


def test_an_argument_does_not_capture_a_name_that_shift_brings_in(read):
    assert read("x'=f(1)\ny'=0\nf(y)=y*shift(x,1)")["helpers"] == {"f(y_)": "y_*y"}


def test_a_table_keeps_its_parameters_and_goes_straight_on_beyond_its_ends(read):
    model = read("par a\ntable w % 3 0 1 a*t\ntable v % 3 0 1 t*t\nx'=w(1)\ny'=v(2)")
    assert model["equations"] == {"x": "a*1", "y": "0.25 + (1 - 0.25)*3"}


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("a*s*w/2", "0/2"),
        ("w*x*sqrt(2*s/a)", "0"),
        ("normal(a,s)", "a"),
        ("s*kick(x)", "0"),
        ("if(s>0)then(w)else(a)", "a"),
        ("delay(x,s)", "x"),
    ],
)
def test_noise_of_amplitude_0_is_none_and_its_switch_is_held(read, rate, expected):
    model = read(f"par a=1,s=0\nwiener w\nkick(u)=u*ran(1)\nx'={rate}", "s switches off noise")
    assert model["equations"] == {"x": expected}
    assert (model["parameters"], model["helpers"]) == ({"a": 1}, {"s": "0"})


def test_the_switch_of_noise_cannot_be_swept(tmp_path):
    (path := tmp_path / "model.ode").write_text("par a=1,sigma=0\nwiener w\nx'=a-x+sigma*w")
    with pytest.warns(SweepWarning, match="cannot be swept"):
        model = sweep.load_model(path)
    with pytest.raises(SweepError, match="sigma"):
        sweep.run(model, params={"sigma": 0.1})


def test_an_aux_that_no_model_can_hold_is_left_out(read):
    model = read("x'=1\naux r=ran(1)\naux y=x", "r is left out, because of line 2: random numbers")
    assert model["outputs"] == {"y": "x"}


def test_aux_labels(read):
    model = read("x'=1\naux y=x\naux Y=2*x\naux 1=x\naux t=x", "this one is Y_2")
    assert model["outputs"] == {"y": "x", "Y_2": "2*x", "aux_1": "x", "aux_t": "x"}


def test_an_assignment_sees_new_variables_but_old_parameters_and_fixed_quantities(read):
    model = read("par a=3\nx'=1\ny'=0\nu=x\nf(z)=z*x\nglobal -1 x {x=2;a=4;y=x+a+u+f(y)}")
    assert model["events"] == [
        {"when": "x <= 0", "set": {"x": "2", "a": "4", "y": "2 + a + u + y*2"}}
    ]
    assert (model["equations"]["a"], model["initial"], model["parameters"]) == ("0", [0, 0, 3], {})


def test_events_at_the_start(read):
    once = {"when": "t <= 0", "set": {"x": "a"}, "at_start": True}
    assert read("par a\nx'=1\nglobal 0 t {x=a}")["events"] == [once]
    twice = read("x'=1\nglobal 0 t {x=x+1}", "fires twice")["events"]
    assert twice == [once | {"set": {"x": "x + 1"}}] * 2
    early = read("x'=1\nu=x+2\nglobal 1 u-1 {x=5}", "fires at the start")["events"]
    assert early == [{"when": "u - 1 >= 0", "set": {"x": "5"}, "at_start": True}]
    assert "at_start" not in read("x'=1\nglobal 1 t {x=5}", "does not fire at t = 0")["events"][0]


@pytest.mark.parametrize("trigger", ["0 x-1", "0 t-5", "2 x-1", "1 x>1", "-1 heav(1-x)"])
def test_events_that_never_fire_in_xppaut(read, trigger):
    model = read(f"par a\nx'=1\nglobal {trigger} {{a=1}}", "line 3: as in XPPAUT, this event never")
    assert "events" not in model and model["parameters"] == {"a": 0}


def test_an_event_that_a_parameter_switches_off_is_kept_for_the_sweep(read):
    model = read("par on=0\nx'=1\nglobal 1 on*(x-1) {x=0}", "never fires")
    assert model["events"] == [{"when": "on*(x - 1) >= 0", "set": {"x": "0"}}]


def test_maps(read):
    assert read("x(t + 1)=2*x\ny'=x\n@ meth=euler")["discrete"]
    assert read("x'=2*x\n@ total=9, METH=Discrete")["discrete"]
    assert "discrete" not in read("x'=2*x\n@ meth=discrete\n@ meth=euler")
    assert "discrete" not in read("x'=2*x\n@meth=discrete", "discrete method is not chosen")


def test_fold(read):
    assert read("x'=2+sin(x)\n@ fold=x,tor_per=6.283")["angles"] == {"x": "2*pi"}
    assert read("x[1..2]'=1\n@ tor_per=3,fold=x[1..2]")["angles"] == {"x1": "3", "x2": "3"}
    circle_map = read("x(t+1)=x+.3+sin(2*pi*x)\n@ fold=x,tor_per=1")
    assert circle_map["equations"] == {"x": "mod(x + 0.3 + sin(2*pi*x), 1)"}


@pytest.mark.parametrize(
    ("lines", "start"),
    [
        ("x(0)=2*3", 2),
        ("x(0)=-2*3", -2),
        ("x(0)=(2)", 0),
        ("x(0) = -2", 0),
        ("x(0)=2 # grams", 0),
        ("x (0)=2", 0),
        ("x[0]=2", 0),
        ("init x=1/2", 1),
        ("init\tx=2", 0),
        ("data follow\ninit x=2", 0),
    ],
)
def test_starts_that_xppaut_misreads_follow_it_with_a_warning(read, lines, start):
    assert read(f"x'=1\n{lines}", "line 2: as in XPPAUT")["initial"] == [start]


def test_values_that_xppaut_misreads_follow_it_with_a_warning(read):
    assert read("x'=a\npar a=1/2", "'a=1/2' is read as 1")["parameters"] == {"a": 1}
    assert read("x'=a\npar a= 3", "'a=' is read as 0")["parameters"] == {"a": 0}
    assert read("x'=a\npar a=0,5", "'5' is taken for a name")["parameters"] == {"a": 0}
    model = read("x'=a*2\npar a=1 # from figure 2", "'2' is the name that line 2 gives the value 0")
    assert (model["equations"], model["helpers"]) == ({"x": "a*_2"}, {"_2": "0"})
    assert read("x[1..2]'=[2*j]", "[2*j] is read as 2")["equations"] == {"x1": "2", "x2": "2"}


@pytest.mark.parametrize("line", ["par b = 1", "u=1 # c", "u=2*-x", "u=3.5", "par b # a"])
def test_a_file_that_xppaut_cannot_load_is_read_as_it_was_meant(read, line):
    model = read(f"x'=a\npar a= 3\nx(0) = -2\n{line}")
    assert (model["parameters"]["a"], model["initial"]) == (3, [-2])


def test_odd_names(read):
    model = read("5HT'=k - 1*5ht\npar k=2,k-1=3\nk_1=4\nu=k-2", "'k-1' is taken for a name")
    assert model["helpers"] == {"k_1": "4", "u": "k - 2"}
    assert (model["equations"], model["parameters"]) == (
        {"_5HT": "k_1_*_5HT"},
        {"k": 2, "k_1_": 3},
    )


@pytest.mark.parametrize("lines", ["u=v\nv=x", "!u=v\n!v=1"])
def test_a_name_used_above_its_definition_has_its_current_value(read, lines):
    assert read(f"x'=u\n{lines}", "'v' before its definition on line 3")["helpers"]["u"] == "v"


def test_an_array_warns_once(tmp_path):
    (path := tmp_path / "model.ode").write_text("x[1..50]'=x[j]+1>2")
    with pytest.warns(SweepWarning) as caught:
        read_ode(path)
    assert len(caught) == 1


def test_a_mistake_that_the_model_finds_in_an_event_has_its_line(tmp_path):
    (path := tmp_path / "model.ode").write_text("x'=1\nglobal 1 x-1 {x=0}\nglobal 1 x-2 {x=1/0}")
    with pytest.raises(SweepError, match=r"model\.ode, line 3: .*no finite value"):
        sweep.load_model(path)


@pytest.mark.parametrize("line", ["y '=2", "dy /dt=2"])
def test_a_space_undoes_an_equation_unless_the_file_then_fails(read, line):
    assert read(f"x'=1\n{line}", "defines nothing")["equations"] == {"x": "1"}
    assert read(f"x'=y\n{line}")["equations"] == {"x": "y", "y": "2"}


def test_a_network_sum_in_a_fixed_quantity_has_its_current_value(read):
    text = "table w % 2 0 1 3\nspecial k=mmult(1,1,w,x)\nu=k(0)\nx'=u"
    assert read(text, "line 3: this network sum gets its current value")["helpers"]["u"] == "3*x"


def test_a_number_settles_an_if_and_an_exponent_may_have_spaces(read):
    model = read("number a=0\nx'=if(a>0)then(x/a)else(1e - 3)\n@ t0 = 0")
    assert model["equations"] == {"x": "0.001"}
