"""Events as users write them: kept whole, or refused with the cause."""

import pickle

import pytest

import sweep
from sweep.dataset.assemble import study_of

HALVE = {"x": "0.5*x"}


def logistic(*events, **more):
    return sweep.Model({"x": "x*(1 - x)"}, {"T": 1}, events=list(events), **more)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"set": HALVE}, "Nothing says when event 1"),
        ({"every": 1}, "changes nothing"),
        ({"evry": 1, "set": HALVE}, "Did you mean 'every'"),
        ({"every": 0, "set": HALVE}, "above 0"),
        ({"every": "x", "set": HALVE}, "parameters alone"),
        ({"every": 1, "set": {"T": 2}}, "Only variables can be set"),
        ({"every": 1, "set": {"y": 2}}, "'y'"),
        ({"every": 1, "set": {"x[i]": 2}}, "x"),
        ({"every": 1, "set": {"x": "k*x"}}, "unknown name 'k'"),
        ({"every": 1, "set": "x = 0"}, "The set of event 1"),
        ({"when": "x - 1", "set": HALVE}, "no condition"),
        ({"when": "x == 1", "set": HALVE}, "only in passing"),
        ({"when": "mod(t, 5) == 0", "set": HALVE}, "only in passing"),
        ({"when": "x > 1", "at": 3, "set": HALVE}, "with a condition"),
        ({"when": "x > 1", "set": HALVE, "at_start": "yes"}, "at_start"),
        ("every 1", "Event 1"),
    ],
)
def test_a_bad_event_is_refused(event, message):
    with pytest.raises(sweep.SweepError, match=message):
        logistic(event)


def test_what_does_not_go_together_is_refused():
    pulse = {"every": "T", "set": HALVE}
    for call, message in [
        (lambda: logistic(pulse, discrete=True), "takes no events"),
        (lambda: logistic(*[pulse] * 61), "60 at most"),
        (lambda: sweep.run(logistic(discrete=True), method="rk45"), "is a map"),
        (lambda: sweep.run(logistic(pulse), axes={"T": [0, 1]}), "not above 0 at T = 0"),
        (lambda: sweep.trajectory(logistic(pulse), {"T": -1}, duration=1), "not above 0"),
        (lambda: sweep.run(logistic(pulse, pulse | {"every": "pi"})), "no common period"),
        (lambda: sweep.run(logistic(pulse | {"set": {"x": "x + t"}})), "event that sets x"),
        (lambda: sweep.equilibria(logistic(pulse)), "has events"),
    ]:
        with pytest.raises(sweep.SweepError, match=message):
            call()


@pytest.mark.parametrize(
    "model",
    [
        logistic({"every": "T", "at": 0.5, "set": HALVE}),
        logistic({"when": "x < 0.9", "set": HALVE, "at_start": True, "persistent": False}),
        logistic(discrete=True),
    ],
)
def test_a_stored_result_has_the_same_model(model, tmp_path):
    sweep.run(model, axes={"T": [1, 2]}, initial=[0.3], output=tmp_path / "out.nc")
    assert study_of(sweep.open_dataset(tmp_path / "out.nc")).model == model
    assert pickle.loads(pickle.dumps(model)).jumps == model.jumps


def test_a_model_without_them_is_stored_as_before():
    assert not {"events", "discrete"} & logistic().to_dict().keys()
