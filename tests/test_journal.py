import os

from hypothesis import given
from hypothesis import strategies as st

from sweep import journal

STEPS = st.lists(
    st.tuples(st.integers(0, 60), st.binary(min_size=1, max_size=20))
    | st.sampled_from(["drain", "commit", "commit and die"]),
    max_size=25,
)


class Killed(Exception):
    pass


def die():
    raise Killed


@given(STEPS)
def test_it_reads_as_a_plain_file_and_goes_back_to_its_commit(tmp_path_factory, steps):
    path = tmp_path_factory.mktemp("journal") / "file"
    path.write_bytes(plain := bytearray(b"the frame"))
    with journal.JournalledFile(path) as file:
        file.commit(note := -1)
        committed = bytes(plain)
        for number, step in enumerate(steps):
            if step == "drain":
                file.drain()
            elif isinstance(step, str):
                committed, note = bytes(plain), number
                if step == "commit and die":  # with the journal stored, and not yet applied
                    file.apply = die
                try:
                    file.commit(note)
                except Killed:
                    break
            else:
                offset, data = step
                file.seek(offset)
                file.write(data)
                plain = plain.ljust(offset, b"\0")
                plain[offset : offset + len(data)] = data
            assert file.seek(0, os.SEEK_END) == len(plain)
            file.seek(0)
            assert file.read(len(plain)) == plain
    assert journal.recover(path) == note
    assert path.read_bytes() == committed
