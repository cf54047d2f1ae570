import io
import math
import sys

import numpy as np
import pytest
from pypower import idx_brch, idx_bus, idx_cost, idx_gen
from scipy.io import savemat
from scipy.sparse import csc_array

from rhc.errors import GridError
from rhc.grid.readers.matlab import Unknown, follow_script, read_mat_file
from rhc.grid.readers.matlab.indices import INDEX_FUNCTIONS

TABLE = "a = [1 2; 3 4; 5 6];"


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("x = [1 -2, 3 - 4, 5-6 +7]", [[1, -2, -1, -1, 7]]),
        ("x = [50/3 12/sqrt(4) -Inf]", [[50 / 3, 6, -math.inf]]),
        ("x = [1 2 % ]\n 3 ... ;\n 4;\n\n% 5 6\n]", [[1, 2], [3, 4]]),
        ("x = [-2^2, 2^3^2, 2^-1, 1+2*3, (1 -2), 8/2/2]", [[-4, 64, 0.5, 7, -1, 2]]),
        ("x = [1d2 .5 5. 1E-1]", [[100, 0.5, 5, 0.1]]),
        ("x = 1./[2 4]'", [[0.5], [0.25]]),
        ("a = 2; x = [a (3) a' -a]", [[2, 3, 2, -2]]),
        ("x = [1:3 10:-5:0]", [[1, 2, 3, 10, 5, 0]]),
        ("x = 1;\n%{\nx = 2;\n%{\n%}\nx = 3;\n%}\n", [[1]]),
        (f"{TABLE} x = a(end, [2 1])", [[6, 5]]),
        (f"{TABLE} a(2:end, 2) = a(2:end, 1) * 10; x = a", [[1, 2], [3, 30], [5, 50]]),
        (f"{TABLE} a(a(:, 1) > 2 & a(:, 2) ~= 6, :) = 0; x = a", [[1, 2], [0, 0], [5, 6]]),
        (f"{TABLE} k = find(a(:, 1) == 5); x = a(k, 2)", [[6]]),
        (f"{TABLE} a([1 3], :) = []; a(end + 1, :) = [7 8]; x = a", [[3, 4], [7, 8]]),
        (f"{TABLE} x = [a ones(size(a, 1), 1)]", [[1, 2, 1], [3, 4, 1], [5, 6, 1]]),
        ("v = [4 5 6]; v(end) = 9; x = v(2:end)", [[5, 9]]),
        ("s.a = 1; t = s; t.a = 2; x = [s.a t.a]", [[1, 2]]),
        ("x = 0; if x\n for k = 1:2\n end\n x = 1; elseif 1, x = 2; else\n x = 3; end", [[2]]),
        ("x = 1; disp('x = 2'); return; x = 3", [[1]]),
        ("define_constants; x = [PD BR_X PMAX]", [[3, 4, 9]]),
        ("[~, ~, ~, ~, A, B] = idx_bus; x = B", [[2]]),
    ],
)
def test_arithmetic_is_matlabs(script, expected):
    assert follow_script(script)["x"].tolist() == expected


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("x = system('ls')", "it uses system"),
        ("y = rand(1); x = 2 * y", "it uses y"),
        ("x = [1 2; 3]", "row 2 has 1 values where row 1 has 2"),
        ("x = [1 2; 3 4O]", "in row 2, '4O]' is unexpected"),
        ("x = [1 2 0,01; 2 3 0,25]", "decimal commas"),
        ("x = " + "-" * 99 + "1", "unexpected"),
        ("x = [1,,2]", "unexpected"),
        ("x = [1 2; 3 4] * [1 2; 3 4]", "between matrices"),
        ("x = [1 2]; x(1, 1) = x(2, 1)", "beyond the end"),
        ("x = 1; x += 1", "x += 1"),
        ("x.a = 1; x = scale_load(2, x); x.a = 3", "scale_load"),
        ("x = 1; [x, y] = deal(2, 3)", "deal"),
    ],
)
def test_what_cannot_be_followed_is_unknown(script, reason):
    value = follow_script(script)["x"]
    assert isinstance(value, Unknown)
    assert reason in value.reason


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("for k = 1:2, x = k; end", "loops"),
        ("y = evalc('x = 2')", "never run"),
        ("load other.mat", "not an assignment"),
        ("if unknown, x = 2; end", "it uses unknown"),
        ("y = [1 2", "never ends"),
        ("y = 1]", "closes nothing"),
        ("y = 1:1e12", "limit"),
        ("y = zeros(1e6, 1e6)", "limit"),
        ("y = (1:1e5) + (1:1e5)'", "limit"),
        ("y(1e6, 1e6) = 1", "limit"),
        ("y = 1:3e6;" * 20, "limit"),
        ("y = " + "(" * 99 + "1" + ")" * 99, "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_what_might_change_anything_is_refused_at_its_line(statement, message):
    with pytest.raises(GridError, match=f"line 3: .*{message}"):
        follow_script(f"x = 1; % one\n\n{statement}")


def test_column_numbers_are_pypowers():
    modules = {"idx_bus": idx_bus, "idx_brch": idx_brch, "idx_gen": idx_gen, "idx_cost": idx_cost}
    codes = {"PQ", "PV", "REF", "NONE", "PW_LINEAR", "POLYNOMIAL"}
    for function, numbers in INDEX_FUNCTIONS.items():
        expected = {n: getattr(modules[function], n) + (n not in codes) for n in numbers}
        assert numbers == expected


def mat_file(variables, **options):
    file = io.BytesIO()
    savemat(file, variables, **options)
    return file.getvalue()


@pytest.mark.parametrize("compressed", [False, True])
def test_a_mat_file_gives_back_what_scipy_saved(compressed):
    case = {
        "table": np.arange(6, dtype=np.int16).reshape(2, 3),
        "cells": np.array([["a", "Río"], ["c", "d"]], dtype=object),
        "padded": np.array(["ab", "cd"]),
        "complex": np.array([[1j]]),
        "sparse": csc_array(np.eye(2)),
        "empty": np.empty((0, 3)),
        "inner": {"blank": "", "word": "abc"},
    }
    read = read_mat_file(mat_file({"mpc": case}, do_compression=compressed))["mpc"]
    assert read["table"].tolist() == case["table"].tolist()
    assert read["cells"] == case["cells"].tolist()
    assert read["padded"] == [["ab"], ["cd"]]
    assert (read["inner"], read["empty"].shape) == (case["inner"], (0, 0))
    assert isinstance(read["complex"], Unknown)
    assert isinstance(read["sparse"], Unknown)


def test_a_mat_file_with_a_huge_matrix_is_refused():
    content = mat_file({"x": np.zeros((5000, 2001), np.uint8)}, do_compression=True)
    with pytest.raises(GridError, match="limit of 10,000,000 numbers"):
        read_mat_file(content)


def with_number(content, at, number):
    return content[:at] + number.to_bytes(4, sys.byteorder) + content[at + 4 :]


MATRIX, CELLS = mat_file({"x": np.eye(9)}), mat_file({"x": np.array([["a"]], object)})
UNREADABLE = {
    "version 7.3": b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM",
    "cut short": MATRIX[:-9],
    "a type that does not exist, which crashes SciPy": with_number(MATRIX, 176, 57),
    "two billion cells": with_number(CELLS, 160, 2 * 10**9),
}


@pytest.mark.parametrize("fault", UNREADABLE)
def test_other_mat_files_are_refused_with_the_fix(fault):
    with pytest.raises(GridError, match=r"reading it failed .*-v7"):
        read_mat_file(UNREADABLE[fault])
