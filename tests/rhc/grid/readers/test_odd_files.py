"""Compressed grids, formats that are only named, and values that publishers leave odd."""

import bz2
import gzip
import io
import json
import lzma
import math
import zipfile

import pytest

from rhc.errors import GridError
from rhc.grid.readers.formats import read_grid
from sim.cases.grids import load_grid
from tests.rhc.grid.readers.samples import (
    DYR,
    MATPOWER,
    RAW,
    SAMPLES,
    TABLES,
    contents,
    edited,
    pandapower_json,
    read_text,
    says,
)

CIM = '<?xml version="1.0"?>\n<rdf:RDF xmlns:cim="http://iec.ch/TC57/2013/CIM-schema-cim16#">'


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize("suffix", SAMPLES)
def test_a_compressed_grid_is_the_same_grid(tmp_path, suffix):
    expected, content = read_text(tmp_path, suffix, SAMPLES[suffix]), SAMPLES[suffix].encode()
    for name, packed in {
        f"case{suffix}.gz": gzip.compress(content),
        f"case{suffix}.bz2": bz2.compress(content),
        f"case{suffix}.xz": lzma.compress(content),
        "download.zip": zipped({f"data/case{suffix}": content, "README": "words"}),
    }.items():
        (tmp_path / name).write_bytes(packed)
        grid = read_grid(tmp_path / name)
        assert (grid.name, contents(grid)) == ("case", contents(expected))


def test_one_zip_may_hold_the_case_and_its_dynamics(tmp_path):
    (path := tmp_path / "both.zip").write_bytes(zipped({"a.raw": RAW, "a.dyr": DYR}))
    assert load_grid(path, machines=path).grid.governors.t3[0] == 7


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.m.gz", gzip.compress(bytes(135_000_000), 1), "unpacked, it is beyond the limit"),
        ("a.zip", zipped({"a.m": MATPOWER, "b.raw": RAW}), "2 grids among 'a.m', 'b.raw'"),
        ("a.json", '{"general": {}, "network": {"caseid": {"fields": []}}}', "rawx.* as a .raw"),
        ("a.rawx", "{}", "rawx.* as a .raw"),
        ("a_EQ.xml", CIM, "CGMES.*from_cim"),
        ("a.zip", zipped({"a_EQ.xml": CIM, "a_TP.xml": CIM}), "CGMES"),
        ("a.xlsx", zipped({"xl/workbook.xml": '<sheet name="Bus"/><sheet name="PQ"/>'}), "ANDES"),
        ("a.json", '{"Bus": [{"idx": 1}]}', "ANDES.*system2mpc"),
        ("a.json", '{"bus": {"1": {"bus_i": 1}}}', "PowerModels"),
        ("a.sav", b"FuP_pHyS\0\0\1", "saved case"),
    ],
    ids=lambda value: value[:10] if isinstance(value, str) else "packed",
)
def test_what_is_not_read_is_named_with_a_way_on(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(GridError, match=message):
        read_grid(tmp_path / name)


def test_a_whole_case_that_is_marked_as_changes_is_read(tmp_path):
    grid = read_text(tmp_path, ".raw", edited(RAW, "0, 100.0", "1, 100.0"))
    assert contents(grid) == contents(read_text(tmp_path, ".raw", RAW))
    assert says(grid.assumed, "IC is 1")


def test_a_ramp_of_nan_is_not_stated(tmp_path):
    grid = read_text(tmp_path, ".m", MATPOWER + "mpc.gen(:, 17:19) = [NaN 20 0; NaN NaN NaN];")
    assert grid.generators.ramp.tolist() == [2, math.inf]


def transformer(folder, changes, **tables):
    text = pandapower_json(trafo=[TABLES["trafo"][0] | changes], **tables)
    lines = read_text(folder, ".json", text).lines
    return lines.weight[1], math.degrees(lines.shift[1])


def test_a_tap_with_no_neutral_does_nothing(tmp_path):
    assert transformer(tmp_path, {"tap_neutral": None}) == pytest.approx((80 / 0.16, 3))


def test_a_characteristic_is_read_at_the_present_tap(tmp_path):
    row = {"id_characteristic": 4, "voltage_ratio": 1.1, "angle_deg": 2, "vkr_percent": 0}
    table = [row | {"step": 10, "vk_percent": 9}, row | {"step": 11, "vk_percent": 10}]
    changes = {"tap_dependency_table": True, "id_characteristic_table": 4}
    found = transformer(tmp_path, changes, trafo_characteristic_table=table)
    assert found == pytest.approx((80 / 0.1 / 1.1, 5))

    curve = {
        "_class": "Characteristic",
        "_object": json.dumps({"x_vals": [10, 12], "y_vals": [12, 14]}),
    }
    changes = {"tap_dependent_impedance": True, "vk_percent_characteristic": 0}
    found = transformer(tmp_path, changes, characteristic=[{"object": curve}])
    assert found == pytest.approx((80 / 0.05 / 1.25, 3))
    with pytest.raises(GridError, match="no point at tap 11"):
        transformer(tmp_path, changes, characteristic=[{"object": curve | {"_class": "Spline"}}])


def test_a_switch_with_an_impedance_is_a_line(tmp_path):
    switch = {"bus": 0, "element": 1, "et": "b", "closed": True, "z_ohm": 5}
    grid = read_text(tmp_path, ".json", pandapower_json(switch=[switch]))
    assert (grid.lines.ids[-1], grid.switches) == ("0-1#2", ())
    assert grid.lines.weight[-1] == pytest.approx(230**2 / math.sqrt(5))
