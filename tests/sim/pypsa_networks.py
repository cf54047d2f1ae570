"""Random PyPSA networks, and the attributes that can be added to them."""

import numpy as np
import pandas as pd
import pypsa

SNAPSHOTS = 4
START_COST = 700.0
BUSES = ("A", "B", "C", "D")


def plain_network(random):
    """A meshed grid with cheap units at A and B. Each load has a dear unit that can serve it."""
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2031-05-17", periods=SNAPSHOTS, freq="h"))
    network.add("Bus", list(BUSES), v_nom=380)
    for name in ("AB", "AC", "BC", "CD", "BD"):
        network.add("Line", name, bus0=name[0], bus1=name[1], x=random.uniform(5, 15), s_nom=900)
    for name, bus, size, prices in (
        ("coal", "A", 150, (15, 25)),
        ("gas", "B", 120, (40, 60)),
        ("oil C", "C", 400, (150, 200)),
        ("oil D", "D", 400, (150, 200)),
    ):
        network.add("Generator", name, bus=bus, p_nom=size, marginal_cost=random.uniform(*prices))
    for bus in "CD":
        network.add("Load", f"town {bus}", bus=bus, p_set=series(random, 90, 170))
    return network


def operated_network(random, count):
    """Two areas and a lossy link, with a reservoir, unequal ramps and a series of costs."""
    network, day = pypsa.Network(), np.sin(np.arange(count) * np.pi / 12 + random.uniform(0, 6))
    network.set_snapshots(pd.date_range("2031-05-17", periods=count, freq="h"))
    network.add("Bus", list(BUSES), v_nom=380)
    network.add("Line", ["AB", "CD"], bus0=["A", "C"], bus1=["B", "D"], x=10, s_nom=900)
    network.add("Link", "DC", bus0="B", bus1="C", p_nom=70, efficiency=0.95, marginal_cost=1)
    ramps = {"ramp_limit_up": 0.08, "ramp_limit_down": 0.2}
    network.add("Generator", "coal", bus="A", p_nom=220, marginal_cost=20, **ramps)
    network.add("Generator", "gas", bus="C", p_nom=150, marginal_cost=random.uniform(15, 90, count))
    network.add("Generator", ["oil B", "oil D"], bus=["B", "D"], p_nom=400, marginal_cost=150)
    water = {"inflow": random.uniform(0, 30, count), "efficiency_dispatch": 0.9, "p_min_pu": 0}
    network.add("StorageUnit", "lake", bus="D", p_nom=60, max_hours=5, standing_loss=0.005, **water)
    for bus in "BD":
        network.add("Load", bus, bus=bus, p_set=140 + 50 * day + random.uniform(-10, 10, count))
    return network


def series(random, low, high):
    return random.uniform(low, high, SNAPSHOTS)


def _curve(attribute, shares, values):
    return pd.DataFrame({"p_pu": shares, attribute: values})


def _unit(network, random, name, **attributes):
    usual = {"bus": random.choice(BUSES), "p_nom": 60, "marginal_cost": random.uniform(5, 35)}
    network.add("Generator", name, **usual | attributes)


def _link(network, random, name, **attributes):
    usual = {"bus0": "A", "bus1": "D", "p_nom": 30, "p_set": series(random, 0, 30)}
    network.add("Link", name, **usual | attributes)


def _store(network, random, **attributes):
    network.add("StorageUnit", "lake", bus="C", p_nom=random.uniform(20, 40), **attributes)


def _shifter(network, **attributes):
    network.add("Transformer", "shifter", bus0="A", bus1="D", x=0.05, s_nom=500, **attributes)


def piecewise_cost(network, random):
    for name, pieces in (("stepped", 3), ("kinked", 2)):
        shares = [0, *np.sort(random.uniform(0.1, 0.9, pieces - 1)), 1]
        prices = [0, *np.sort(random.uniform(10, 220, pieces))]
        cost = _curve("marginal_cost", shares, prices)
        _unit(network, random, name, marginal_cost=cost, sign=random.choice([1, 0.5]))


def piecewise_efficiency(network, random):
    # As many breakpoints as the longest cost has, or export_to_netcdf may cut that one short.
    shares = [0, *np.sort(random.uniform(0.2, 0.8, 2)), 1]
    curve = _curve("efficiency", shares, [0, *random.uniform(0.6, 1, 3)])
    _link(network, random, "curved", efficiency=curve)


def further_ports(network, random):
    shares = {"efficiency": series(random, 0.4, 0.6), "efficiency2": series(random, 0.1, 0.4)}
    _link(network, random, "forked", bus2="C", **shares)


def negative_availability(network, random):
    most = random.permutation([0, -random.uniform(0.01, 0.2), *random.uniform(0.2, 1, 2)])
    least = np.minimum(most, 0)
    _unit(network, random, "pv", carrier="Rooftop PV", p_max_pu=most, p_min_pu=least)


def must_take(network, random):
    share = series(random, -0.4, 0.6)
    _unit(network, random, "exchange", p_max_pu=share, p_min_pu=share)


def consumer(network, random):
    _unit(network, random, "smelter", sign=-1, p_nom=25, marginal_cost=-random.uniform(30, 220))


def rating_series(network, random):
    network.c.lines.static.loc["AC", "s_nom"] = 120
    network.c.lines.dynamic["s_max_pu"]["AC"] = series(random, 0.6, 1)


def shift_series(network, random):
    _shifter(network, phase_shift=np.full(SNAPSHOTS, random.uniform(0.1, 0.5)))
    network.c.lines.static.loc["AC", "s_nom"] = 120


def constant_loads(network, random):
    network.remove("Load", ["town C", "town D"])
    network.add("Load", "town C", bus="C", p_set=random.uniform(90, 170))
    network.add("Load", "town D", bus="D", p_set=np.full(SNAPSHOTS, random.uniform(90, 170)))


def modules(network, random):
    _unit(
        network,
        random,
        "blocks",
        p_nom=360,
        p_nom_mod=90,
        p_min_pu=random.uniform(0.5, 0.9),
        committable=True,
        stand_by_cost=random.uniform(0, 500),
        start_up_cost=START_COST,
        up_time_before=random.integers(2),
    )


def commitment(network, random):
    _unit(
        network,
        random,
        "cycled",
        committable=True,
        p_min_pu=0.3,
        p_max_pu=series(random, 0.4, 1),
        stand_by_cost=np.full(SNAPSHOTS, random.uniform(500, 3000)),
        start_up_cost=np.full(SNAPSHOTS, START_COST),
        min_up_time=random.integers(4),
        min_down_time=random.integers(4),
        down_time_before=random.integers(3),
    )


def set_capacity(network, random):
    _unit(network, random, "built", p_nom_extendable=True, p_nom_set=random.uniform(5, 30))


def weightings(network, random):
    """Undated snapshots of under an hour, with another weighting of generators."""
    held = {c.name: {a: f.copy() for a, f in c.dynamic.items()} for c in network.components}
    network.set_snapshots(range(SNAPSHOTS))
    for component, frames in held.items():
        for attribute, frame in frames.items():
            network.c[component].dynamic[attribute] = frame.set_axis(network.snapshots)
    network.snapshot_weightings[["stores", "objective"]] = random.choice([0.25, 0.5])
    network.snapshot_weightings["generators"] = 12.0


def shedding(network, random):
    """Supply falls short in some snapshots."""
    network.remove("Generator", ["oil C", "oil D"])
    network.c.loads.dynamic["p_set"].iloc[1] += 100
    sign = random.choice([1, 1e-3])
    network.optimize.add_load_shedding(sign=sign, marginal_cost=sign * random.uniform(1e3, 3e4))


FOLLOWED = (
    *(piecewise_cost, piecewise_efficiency, further_ports, negative_availability, must_take),
    *(consumer, rating_series, shift_series, constant_loads, modules, commitment, set_capacity),
    *(shedding, weightings),
)
"""Each changes a network in a way that a run follows. They are applied in this order."""


def _odd_unit(**attributes):
    return lambda network, random: _unit(network, random, "odd", **attributes)


def _odd_link(**attributes):
    return lambda network, random: _link(network, random, "odd", **attributes)


def _odd_store(**attributes):
    return lambda network, random: _store(network, random, **attributes)


def _set(component, name, **attributes):
    def change(network, _):
        for attribute, value in attributes.items():
            network.c[component].static.loc[name, attribute] = value

    return change


def _weighted(name):
    def change(network, random):
        _store(network, random)
        network.snapshot_weightings[name] = 3.0

    return change


_RISING = np.linspace(0.2, 0.5, SNAPSHOTS)
_STEPS = _curve("marginal_cost", [0, 0.5, 1], [0, 10, 40])
_ON_OFF = {"committable": True, "p_min_pu": 0.5}
_MODULAR = _ON_OFF | {"p_nom_mod": 20}
_RAMPS = {"ramp_limit_up": 0.2, "ramp_limit_down": 0.2}
NAMED = (
    ("marginal_cost", _odd_unit(marginal_cost=_curve("marginal_cost", [0, 0.5, 1], [0, 40, 10]))),
    ("marginal_cost_quadratic", _odd_unit(marginal_cost_quadratic=_RISING)),
    ("marginal_cost_quadratic", _odd_unit(marginal_cost=_STEPS, marginal_cost_quadratic=0.1)),
    ("stand_by_cost", _odd_unit(**_ON_OFF, stand_by_cost=_RISING)),
    ("start_up_cost", _odd_unit(**_ON_OFF, start_up_cost=_RISING)),
    ("shut_down_cost", _odd_unit(**_ON_OFF, shut_down_cost=_RISING)),
    ("ramp_limit_start_up", _odd_unit(**_ON_OFF, ramp_limit_start_up=0.6)),
    ("ramp_limit_up", _odd_unit(**_ON_OFF, ramp_limit_up=0.1)),
    ("ramp_limit_down", _odd_unit(**_ON_OFF, ramp_limit_down=0.1)),
    ("ramp_limit_up", _odd_unit(ramp_limit_up=_RISING, ramp_limit_down=_RISING)),
    ("p_init", _odd_unit(**_RAMPS, p_init=0.0)),
    ("p_min_pu", _odd_unit(p_min_pu=_RISING)),
    ("p_min_pu", _odd_unit(**_ON_OFF, p_max_pu=2 * _RISING)),
    ("p_max_pu", _odd_unit(sign=-1, p_max_pu=_RISING)),
    ("p_set", _odd_unit(p_set=10.0)),
    ("p_nom_extendable", _odd_unit(p_nom_extendable=True)),
    ("p_nom_mod", _odd_unit(**_ON_OFF, p_nom_mod=25)),
    ("min_down_time", _odd_unit(**_MODULAR, min_down_time=2)),
    ("p_nom_mod", _odd_unit(**_MODULAR, **_RAMPS)),
    ("committable", _odd_unit(committable=True, p_min_pu=-1, p_max_pu=0.5)),
    ("committable", _odd_unit(**_ON_OFF, carrier="onwind")),
    ("e_sum_max", _odd_unit(e_sum_max=50)),
    ("e_sum_min", _odd_unit(e_sum_min=50)),
    ("maintainable", _odd_unit(maintainable=True, maintenance_duration=2)),
    ("p_set", _odd_link(p_set=[np.nan, 5, 5, 5])),
    ("efficiency", _odd_link(p_set=np.nan, efficiency=_RISING)),
    ("efficiency", _odd_link(p_set=np.nan, efficiency=0.9, p_min_pu=-1)),
    ("efficiency", _odd_link(p_set=-5, efficiency=0.9, p_min_pu=-1)),
    ("bus2", _odd_link(p_set=np.nan, bus2="C", efficiency2=0.1)),
    ("p_max_pu", _odd_link(p_set=np.nan, p_max_pu=_RISING)),
    ("ramp_limit_up", _odd_link(p_set=np.nan, ramp_limit_up=0.1)),
    ("committable", _odd_link(p_set=np.nan, **_ON_OFF)),
    ("p_nom_extendable", _odd_link(p_set=np.nan, p_nom_extendable=True)),
    ("marginal_cost", _odd_link(p_set=np.nan, marginal_cost=2, p_min_pu=-1)),
    ("marginal_cost", _odd_link(marginal_cost=_RISING)),
    ("marginal_cost", _odd_link(marginal_cost=_STEPS)),
    ("delay", _odd_link(delay=1)),
    ("delay2", _odd_link(bus2="C", efficiency2=0.1, delay2=1)),
    ("inflow", _odd_store(inflow=-_RISING)),
    ("inflow", _odd_store(inflow=5, max_hours=0)),
    ("marginal_cost", _odd_store(marginal_cost=-1)),
    ("spill_cost", _odd_store(inflow=5, spill_cost=1)),
    ("efficiency_store", _odd_store(efficiency_store=_RISING)),
    ("standing_loss", _odd_store(standing_loss=0.01 * _RISING)),
    ("p_dispatch_set", _odd_store(p_dispatch_set=0 * _RISING)),
    ("marginal_cost_storage", _odd_store(marginal_cost_storage=1)),
    ("cyclic_state_of_charge", _odd_store(cyclic_state_of_charge=True)),
    ("state_of_charge_initial", _odd_store(state_of_charge_initial=10)),
    ("phase_shift", lambda network, _: _shifter(network, phase_shift=_RISING)),
    ("phase_shift_max", lambda network, _: _shifter(network, phase_shift_max=5)),
    ("v_ang_max", _set("lines", "AC", v_ang_max=0.1)),
    ("s_max_pu", _set("lines", "AC", s_max_pu=0)),
    ("s_nom", _set("lines", "AC", s_nom=0)),
    ("objective", _weighted("objective")),
    ("stores", _weighted("stores")),
    ("Stores", lambda network, _: network.add("Store", "tank", bus="C", e_nom=50)),
    ("Processes", lambda network, _: network.add("Process", "odd", bus0="A", bus1="D", p_nom=9)),
    ("Global constraints", lambda network, _: network.add("GlobalConstraint", "co2")),
)
"""Changes that a run does not follow, each with the name that has to be given."""
