import contextlib
import sys
import threading
from types import SimpleNamespace

import sweep
from sweep.running import progress

STUDY = {"model": "food_chain", "axes": {"alpha": [1, 2, 3]}, "block_size": 1, "workers": 1}


def test_a_notebook_shows_progress_unasked(monkeypatch):
    shown = []
    display = SimpleNamespace(
        HTML=str, display=lambda *a, **k: SimpleNamespace(update=shown.append)
    )
    kernel = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None), display=display)
    monkeypatch.setitem(sys.modules, "IPython", kernel)
    sweep.run(**STUDY)
    assert "left" in shown[1] and shown[-1].startswith('<progress value="3" max="3">')


def test_a_script_is_quiet_unless_asked(capsys):
    sweep.run(**STUDY)
    assert capsys.readouterr().err == ""
    sweep.run(**STUDY, progress=True)
    assert "3 of 3 cells (100%)" in capsys.readouterr().err


def test_the_bar_appears_only_in_a_run_that_lasts(monkeypatch):
    events, has_shown = [], threading.Event()

    @contextlib.contextmanager
    def bar(total):
        yield lambda done, text: (events.append(done), has_shown.set())
        events.append("closed")

    monkeypatch.setattr(progress, "_bar", bar)
    monkeypatch.setattr(progress, "_MOMENT_SECONDS", 3600)
    with progress._terminal(9) as show:
        show(9, "")
    assert not events

    monkeypatch.setattr(progress, "_MOMENT_SECONDS", 0)
    with progress._terminal(9) as show:
        assert has_shown.wait(60)
        show(9, "")
    assert events == [0, 9, "closed"]
