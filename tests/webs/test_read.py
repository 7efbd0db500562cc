import numpy as np
import pandas as pd
import pytest

from sweep import SweepError, webs


def test_a_matrix_and_its_list_of_links_are_one_web(tmp_path):
    web = webs.niche(30, 0.15)
    pd.DataFrame(web).to_csv(tmp_path / "matrix.csv")
    pd.DataFrame(np.argwhere(web), columns=["predator", "prey"]).to_csv(tmp_path / "links.csv")
    np.savetxt(tmp_path / "matrix.txt", web)
    np.savetxt(tmp_path / "links.txt", np.argwhere(web), header="consumer resource")
    np.save(tmp_path / "web.npy", web)
    for path in tmp_path.iterdir():
        assert np.array_equal(webs.read(path), web), path.name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,0,0\n1,0,0", r"shape \(2, 3\)"),
        (",a,b\na,0,-1\nb,1,0", "-1 in row 'a', column 'b'"),
        (",a.b,c\na b,0,0\nc,1,0", "row 'a b', .* same names"),
    ],
)
def test_what_is_no_web(tmp_path, text, message):
    (tmp_path / "web.csv").write_text(text)
    with pytest.raises(SweepError, match=rf"web\.csv .*{message}"):
        webs.read(tmp_path / "web.csv")
