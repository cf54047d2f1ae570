"""Every public MATPOWER case, against PYPOWER fed by none of our own code."""

import math
import re
import warnings

import numpy as np
from pypower.makeYbus import makeYbus
from pypower.ppoption import ppoption
from pypower.rundcpf import rundcpf
from scipy.io import loadmat

from rhc.errors import NoEquilibriumError
from rhc.grid.network import islands
from rhc.grid.plant_model import SwingModel
from rhc.grid.readers.formats import read_grid
from rhc.powerflow.lossless import dc_flow, settle
from tests.rhc.grid.readers.samples import bus_admittances, edited

TABLE = re.compile(r"^\s*(?:mpc\.)?(bus|gen|branch|dcline|switch)\s*=\s*\[(.*?)\]", re.M | re.S)
FLOW = 13


def number(word):
    top, _, bottom = word.partition("/")
    root = re.fullmatch(r"sqrt\((\d+)\)", bottom)
    return float(top) / (math.sqrt(int(root[1])) if root else float(bottom or 1))


def plain_tables(path):
    if path.suffix == ".mat":
        variables = loadmat(path, simplify_cells=True)
        case = next(
            (v for v in variables.values() if isinstance(v, dict) and "bus" in v), variables
        )
        tables = {name: np.atleast_2d(case[name].real) * 1.0 for name in ("bus", "gen", "branch")}
        return tables | {"baseMVA": float(case["baseMVA"])}
    text = re.sub("%.*", "", path.read_text(encoding="latin-1"))
    case = {"baseMVA": number(re.search(r"baseMVA\s*=\s*([^;\s]+)", text)[1])}
    for name, body in TABLE.findall(text):
        rows = [row.split() for row in re.split("[;\n]", body)]
        case[name] = np.array([[number(word) for word in row] for row in rows if row])
    # What the statements below the tables of MATPOWER's distribution cases do.
    if "/ (Vbase^2 / Sbase)" in text:
        case["branch"][:, 2:4] /= case["bus"][0, 9] ** 2 / case["baseMVA"]
    if "[PD, QD]) / 1e3" in text:
        case["bus"][:, 2:4] /= 1e3
    if power_factor := re.search(r"pf = ([\d.]+)", text):
        case["bus"][:, 3] = case["bus"][:, 2] * math.sin(math.acos(float(power_factor[1])))
        case["bus"][:, 2] *= float(power_factor[1])
    return case


def pypower_solution(case):
    """Flows by line in service and outputs by unit on a live bus, or None if it finds none."""
    bus, gen, branch = case["bus"], case["gen"], case["branch"][:, :11]
    bus[bus[:, 1] == 0, 1] = 1  # PowerModels allows a type of 0, which PYPOWER refuses.
    live = bus[bus[:, 1] != 4, 0]
    closed = (branch[:, 10] > 0) & np.isin(branch[:, :2], live).all(axis=1)
    for start, end, status, flow, *rest in case.get("dcline", ()):
        if status and start in live and end in live:
            lost = abs(flow) * (rest[12] if len(rest) > 12 else 0)
            bus[bus[:, 0] == start, 2] += flow + lost * (flow < 0)
            bus[bus[:, 0] == end, 2] -= flow - lost * (flow > 0)
    for start, end, _, _, state, _, status in case.get("switch", ()):
        branch = np.vstack((branch, [start, end, 0, 1e-9, 0, 0, 0, 0, 0, 0, state * status]))
    whole = {
        "version": "2",
        "baseMVA": case["baseMVA"],
        "bus": bus,
        "gen": np.pad(gen[:, :10], ((0, 0), (0, 11))),
        "branch": np.pad(branch, ((0, 0), (0, 2))),
    }
    with warnings.catch_warnings(action="ignore"):
        try:
            result, _ = rundcpf(whole, ppoption(VERBOSE=0, OUT_ALL=0))
        except IndexError:  # It has no bus to take as the reference.
            return None
    flows = result["branch"][: len(closed), FLOW][closed]
    outputs = result["gen"][np.isin(gen[:, 0], live), 1]
    return (flows, outputs) if np.isfinite(flows).all() else None


def paper_flows(grid, outputs):
    running = grid.generators.in_service
    injection = grid.at_buses(outputs * running) - grid.buses.load
    injection -= grid.link_demand(grid.links.flow, np.zeros(len(grid.buses), bool))
    flows = np.empty(len(grid.lines))
    for network in islands(grid):
        own, damping = (
            injection[network.buses],
            network.lump(SwingModel(grid).damping(running)[network.buses]),
        )
        try:
            flows[network.lines] = settle(network, own, damping, "paper").flow
        except NoEquilibriumError:
            # A DC flow above a line's weight has no arcsine, which PYPOWER never asks for.
            sines = network.edges.across(dc_flow(network, own, damping)[1]) - network.edges.shift
            flows[network.lines] = network.weight * network.line_angles(sines, own)
    return flows


def test_flows_are_pypowers_on_every_case_that_it_solves(data):
    paths = sorted(path for path in data.rglob("*") if path.suffix in (".m", ".mat"))
    unsolved = []
    for path in paths:
        if (solution := pypower_solution(plain_tables(path))) is None:
            unsolved.append(path.name)
            continue
        flows, outputs = solution
        ours = paper_flows(read_grid(path), outputs)
        np.testing.assert_allclose(ours, flows, rtol=0, atol=1e-3, err_msg=path.name)
    assert len(unsolved) < len(paths) / 10, unsolved


def test_the_ac_data_are_pypowers_on_every_case(data, tmp_path):
    paths = sorted(path for path in data.rglob("*") if path.suffix in (".m", ".mat"))
    # No public case on another base than 100 MVA has charging.
    text = (data / "cases/matpower/case300.m").read_text(encoding="latin-1")
    (rebased := tmp_path / "rebased.m").write_text(edited(text, "MVA = 100", "MVA = 40"), "latin-1")
    for path in (*paths, rebased):
        case, grid = plain_tables(path), read_grid(path)
        bus = case["bus"][case["bus"][:, 1] != 4]
        gen = case["gen"][np.isin(case["gen"][:, 0], bus[:, 0])]
        branch = case["branch"][np.isin(case["branch"][:, :2], bus[:, 0]).all(axis=1)]
        index = {id_: n for n, id_ in enumerate(bus[:, 0])}
        bus[:, 0], branch[:, :2] = range(len(bus)), np.vectorize(index.get)(branch[:, :2])
        expected = makeYbus(case["baseMVA"], bus, branch)[0] * case["baseMVA"]
        error = abs(bus_admittances(grid) - expected).max()
        assert error < 1e-14 * abs(expected).max(), path.name

        buses, units = grid.buses, grid.generators
        by_bus = (buses.load_mvar, buses.voltage, np.degrees(buses.angle), buses.voltage_max)
        np.testing.assert_allclose(
            np.column_stack((*by_bus, buses.voltage_min, buses.bus_type)),
            bus[:, [3, 7, 8, 11, 12, 1]],
            rtol=1e-12,
            err_msg=path.name,
        )
        by_unit = np.column_stack((units.mvar, units.max_mvar, units.min_mvar, units.voltage))
        np.testing.assert_array_equal(by_unit, gen[:, 2:6], err_msg=path.name)
