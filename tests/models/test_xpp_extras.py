"""What an .ode file holds beside its model, and which must not keep it from being read."""

import pytest

import sweep
from sweep.errors import SweepError, SweepWarning
from sweep.models.xpp import read_ode

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "lines",
    [b"% ?", b' " ?', b"# ?", b"par a=1 # ?", b"par a=1 % ?", b"% \\\n#?", b"d\n?", b"Done ?"],
)
@pytest.mark.parametrize("legacy", [b"M\xfcller", b"\x81\x8d", b"\x1b$B"])
def test_any_bytes_may_stand_in_comments_and_after_done(tmp_path, lines, legacy):
    (path := tmp_path / "model.ode").write_bytes(b"x'=1\n" + lines.replace(b"?", legacy))
    assert read_ode(path).arguments["equations"] == {"x": "1"}


@pytest.mark.parametrize("lines", [b"d=1\nu=2", b"u=1+\\\nd"])
def test_legacy_bytes_in_a_statement_still_count(tmp_path, lines):
    (path := tmp_path / "model.ode").write_bytes(b"% \x81\n" + lines + b"\nx\x81'=1")
    with pytest.raises(SweepError, match="unknown code page: line 4"):
        read_ode(path)


DOUBLING = "u0=x\n" + "".join(f"u{i + 1}=sin(u{i})+cos(u{i})\n" for i in range(14))


@pytest.mark.parametrize(
    ("text", "left_out", "outputs"),
    [
        (f"{DOUBLING}x'=u11\naux big=u11\naux small=u3", "big, u12, u13, u14", ["small"]),
        (f"{DOUBLING}x'=u3\naux y=x", ", ".join(f"u{i}" for i in range(4, 15)), ["y"]),
        ("x'=1\naux y=1/0\naux z=x", "y", ["z"]),
        ("x'=1\nu=ln(0)\naux y=u\naux z=x", "y, u", ["z"]),
    ],
    ids=range(4),
)
def test_what_the_equations_do_not_need_gives_way(tmp_path, text, left_out, outputs):
    (path := tmp_path / "model.ode").write_text(text)
    with pytest.warns(SweepWarning, match=rf"model\.ode, line \d+: .*not need them: {left_out}\.$"):
        assert list(sweep.load_model(path).outputs) == outputs


@pytest.mark.parametrize(
    ("text", "message"), [(f"{DOUBLING}x'=u14", "limit"), ("u=1/0\nx'=u", "fin")], ids=range(2)
)
def test_what_the_equations_need_does_not(tmp_path, text, message):
    (path := tmp_path / "model.ode").write_text(f"{text}\naux y=x")
    with pytest.raises(SweepError, match=message):
        sweep.load_model(path)
