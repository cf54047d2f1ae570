"""Files as people save them, and as accidents leave them."""

import io
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from rhc.errors import GridError
from rhc.grid.plant_model import SwingModel
from rhc.grid.readers.files import MAX_BYTES
from rhc.grid.readers.formats import read_grid
from rhc.grid.readers.matlab import follow_script
from tests.rhc.grid.readers.samples import DYR, MATPOWER, RAW, SAMPLES, contents, read_text

SAVED = {
    "mark and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Latin-1": lambda text: text.encode("latin-1"),
    "stray spaces": lambda text: ("\n " + text.replace("\n", " \t\n ")).encode(),
}
DEBRIS = [
    *(bytes([byte]) for byte in b"\0\xff\n ,;:'\"/%[](){}=-.019Q"),
    *(b"", b"nan", b"NaN", b"inf", b"-Inf", b"1e308", b"1e-320", b"9" * 400, b"null", b"true"),
]


@pytest.mark.parametrize("suffix", SAMPLES)
@pytest.mark.parametrize("way", SAVED)
def test_how_a_file_was_saved_does_not_matter(tmp_path, suffix, way):
    expected = contents(read_text(tmp_path, suffix, SAMPLES[suffix]))
    for name in (f"Réseau 1{suffix.upper()}", "case.txt"):
        (tmp_path / name).write_bytes(SAVED[way](SAMPLES[suffix]))
        assert contents(read_grid(tmp_path / name)) == expected


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.m", b" \n", "empty"),
        ("a.toml", b"\xef\xbb\xbf", "empty"),
        ("a.raw", b"\x7fELF\0\0text", "not a text file"),
        ("a.raw", b"PK\x03\x04\0\0text", "archive is damaged"),
        ("a.csv", b"time,mw", "not a grid in a known format"),
        ("a.json", b'{"bus": {}}', "not a pandapower network"),
        ("a.json", b"[" * 100_000, "nested too deeply"),
        ("a.toml", b"a = " + b"[" * 100_000, "nested too deeply"),
        ("a.toml", b"a." * 100_000 + b"a = 1", "nested too deeply"),
        ("a.toml", b"[[bus]]\n" * 100_001, "buses is above the limit of 100,000"),
        ("a.toml", b"1.1.1.1.1.1.1.1.1.1.1 = 1.5\n" * 200_001, "dotted keys is above the limit"),
        ("a.toml", b"name = " + b"{a.a.a.a.a.a.a.a.a.a=" * 200 + b"1" + b"}" * 200, "too deeply"),
        ("a.m", b"%\n" * 2_000_001, "limit of 2,000,000"),
        ("a.m", b"a = " + b"()" * 2_000_001, "limit of 2,000,000"),
        ("a.json", b"[" + b"[]," * 2_100_000, "limit of 2,000,000"),
        ("a.raw", b"0,100,33\n\n\n" + (b"," * 9000 + b"\n") * 2300, "limit of 20,000,000"),
        ("a.raw", b"0,100,33\n\n\n" + b"1\n" * 100_001, "buses is above the limit of 100,000"),
    ],
    ids=lambda value: repr(value[:12]),
)
def test_a_file_that_is_no_grid_is_named(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(GridError, match=f"{name}: .*{message}"):
        read_grid(tmp_path / name)


def test_a_missing_or_huge_file_is_named(tmp_path):
    with pytest.raises(GridError, match="does not exist"):
        read_grid(tmp_path / "case.m")
    with (tmp_path / "case.m").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(GridError, match="above the limit of 128 MB"):
        read_grid(tmp_path / "case.m")


def original(suffix):
    if suffix != ".mat":
        return (SAMPLES | {".dyr": DYR})[suffix].encode()
    case = follow_script(MATPOWER)["mpc"]
    file = io.BytesIO()
    savemat(file, {"mpc": case | {"bus_name": np.array(case["bus_name"], dtype=object)}})
    # The header holds the time of saving.
    return b"MATLAB 5.0".ljust(116) + file.getvalue()[116:]


def damaged(content, edits):
    """The content with some of its words or single other bytes replaced."""
    pieces = re.findall(rb"[\w.]+|.", content, re.DOTALL)
    for place, debris in edits:
        pieces[place % len(pieces)] = debris
    return b"".join(pieces)


def check_read_or_refused(folder, suffix, content):
    path = folder / f"damaged{suffix}"
    path.write_bytes(content)
    try:
        if suffix == ".dyr":
            grid = read_text(folder, ".raw", RAW, machines=path)
        else:
            grid = read_grid(path)
    except GridError:
        return
    units = grid.generators
    dynamics = np.concatenate(
        [SwingModel(grid).inertia(units.in_service), SwingModel(grid).damping(units.in_service)]
    )
    finite = [dynamics, grid.buses.load, grid.lines.shift, units.minimum, units.maximum]
    assert np.isfinite(np.concatenate(finite)).all()
    assert (np.concatenate([dynamics, units.ramp, abs(grid.lines.weight)]) > 0).all()
    assert (grid.lines.rating > 0).all()
    assert (units.minimum <= units.maximum).all()


DAMAGE = st.lists(st.tuples(st.integers(0, 9999), st.sampled_from(DEBRIS)), min_size=1, max_size=3)


@settings(max_examples=8)  # each starts a process
@given(DAMAGE)
def test_a_damaged_mat_file_gives_a_sound_grid_or_our_own_error(tmp_path_factory, edits):
    check_read_or_refused(tmp_path_factory.getbasetemp(), ".mat", damaged(original(".mat"), edits))


@pytest.mark.parametrize("suffix", [*SAMPLES, ".dyr"])
@settings(max_examples=150)
@given(DAMAGE)
def test_damage_gives_a_sound_grid_or_our_own_error(tmp_path_factory, suffix, edits):
    check_read_or_refused(tmp_path_factory.getbasetemp(), suffix, damaged(original(suffix), edits))
