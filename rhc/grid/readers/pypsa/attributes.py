"""What becomes of each attribute that PyPSA 1.4 defines. Any other is named as unknown."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property


@dataclass(frozen=True)
class Attributes:
    """One component's attributes. Lists of names are separated by spaces."""

    read: str
    """Followed. Where a value cannot be, its reader refuses it or names it."""
    harmless: str = ""
    """Labels, results, AC data, and what bears only on investment or global constraints."""
    unfollowed: Mapping[str, float] = field(default_factory=dict)
    """Named, unless blank or at the value given here, which changes nothing."""

    @cached_property
    def used(self) -> frozenset[str]:
        return frozenset((*self.read.split(), *self.unfollowed))

    @cached_property
    def known(self) -> frozenset[str]:
        return self.used | {"name", *self.harmless.split()}


_INVESTMENT = (
    "build_year lifetime capital_cost overnight_cost discount_rate fom_cost "
    "capital_cost_piecewise_opt marginal_cost_piecewise_opt mu_lower mu_upper"
)
_P_NOM = "active p_nom p_nom_extendable p_nom_min p_nom_set p_nom_opt"
_S_NOM = "active s_nom s_nom_extendable s_nom_min s_nom_set s_nom_opt"
_OPERATION = (
    "maintenance_duration maintenance_pu maintenance_events maintenance maintenance_start "
    "status start_up shut_down mu_p_set mu_ramp_limit_up mu_ramp_limit_down"
)
_BRANCH = (
    f"{_INVESTMENT} r g b s_nom_mod s_nom_max v_ang_min sub_network p0 q0 p1 q1 "
    "x_pu r_pu g_pu b_pu x_pu_eff r_pu_eff"
)
_COMMITMENT = "committable min_up_time min_down_time up_time_before down_time_before"
_RAMPS = "ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down p_init"

ATTRIBUTES = {
    "buses": Attributes(
        read="v_nom x y carrier country",
        harmless="type unit location v_mag_pu_set v_mag_pu_min v_mag_pu_max control generator "
        "sub_network p q v_mag_pu v_ang marginal_price",
    ),
    "lines": Attributes(
        read=f"{_S_NOM} bus0 bus1 type x length num_parallel s_max_pu v_ang_max",
        harmless=f"{_BRANCH} carrier terrain_factor v_nom",
    ),
    "transformers": Attributes(
        read=f"{_S_NOM} bus0 bus1 type x num_parallel s_max_pu v_ang_max tap_ratio tap_position "
        "phase_shift phase_shift_min phase_shift_max",
        harmless=f"{_BRANCH} model tap_side phase_shift_opt",
    ),
    # A link's other data on ramps and commitment act only together with those that are read.
    "links": Attributes(
        read=f"{_P_NOM} bus0 bus1 efficiency p_set p0 p_min_pu p_max_pu marginal_cost "
        "committable maintainable ramp_limit_up ramp_limit_down",
        harmless=f"{_INVESTMENT} {_OPERATION} {_COMMITMENT} {_RAMPS} type carrier p_nom_mod "
        "p_nom_max length terrain_factor cyclic_delay p p1",
        unfollowed={
            "marginal_cost_quadratic": 0,
            "stand_by_cost": 0,
            "start_up_cost": 0,
            "shut_down_cost": 0,
            "delay": 0,
        },
    ),
    "generators": Attributes(
        read=f"{_P_NOM} {_COMMITMENT} {_RAMPS} bus carrier sign p_nom_mod p_min_pu p_max_pu "
        "p_set p marginal_cost marginal_cost_quadratic stand_by_cost start_up_cost shut_down_cost",
        harmless=f"{_INVESTMENT} {_OPERATION} control type p_nom_max q_set efficiency weight q",
        unfollowed={"e_sum_min": -math.inf, "e_sum_max": math.inf, "maintainable": 0},
    ),
    "storage_units": Attributes(
        read=f"{_P_NOM} bus sign max_hours p_min_pu p_max_pu efficiency_store efficiency_dispatch "
        "state_of_charge_initial cyclic_state_of_charge inflow standing_loss marginal_cost",
        harmless=f"{_INVESTMENT} control type carrier p_nom_mod p_nom_max q_set "
        "state_of_charge_initial_per_period cyclic_state_of_charge_per_period p q p_dispatch "
        "p_store state_of_charge spill mu_state_of_charge_set mu_energy_balance",
        unfollowed={
            "marginal_cost_quadratic": 0,
            "marginal_cost_storage": 0,
            "spill_cost": 0,
            "p_set": math.nan,
            "p_dispatch_set": math.nan,
            "p_store_set": math.nan,
            "state_of_charge_set": math.nan,
        },
    ),
    "loads": Attributes(read="active bus p_set sign", harmless="carrier type q_set p q"),
    "shunt_impedances": Attributes(read="active bus g sign", harmless="b p q g_pu b_pu v_nom"),
    "line_types": Attributes(
        read="x_per_length",
        harmless="f_nom r_per_length c_per_length i_nom mounting cross_section references",
    ),
    "transformer_types": Attributes(
        read="s_nom vsc vscr phase_shift tap_neutral tap_step",
        harmless="f_nom v_nom_0 v_nom_1 pfe i0 tap_side tap_min tap_max references",
    ),
}
LEFT_OUT = ("stores", "processes", "global_constraints")
"""Components that are named, and not modelled."""
COMPONENTS = (*ATTRIBUTES, *LEFT_OUT)
UNREAD = ("carriers", "shapes", "sub_networks", "investment_periods")
"""Tables that change nothing by themselves."""

_SERIES = frozenset(
    {
        *("p_set", "p", "p0", "p_min_pu", "p_max_pu", "s_max_pu", "phase_shift", "efficiency"),
        *("marginal_cost", "marginal_cost_quadratic", "marginal_cost_storage", "spill_cost"),
        *("stand_by_cost", "start_up_cost", "shut_down_cost", "ramp_limit_up", "ramp_limit_down"),
        *("efficiency_store", "efficiency_dispatch", "standing_loss", "inflow"),
        *("p_dispatch_set", "p_store_set", "state_of_charge_set"),
    }
)
AC_SERIES = (
    *(("buses", "v_mag_pu_set"), ("buses", "v_mag_pu"), ("buses", "v_ang")),
    *(("generators", "q_set"), ("generators", "q"), ("loads", "q_set")),
    ("storage_units", "q_set"),
)
"""By component and attribute, the series of which only the first snapshot is kept."""
_PIECEWISE = frozenset({"marginal_cost", "efficiency"})
_FURTHER_PORT = re.compile(r"(bus|p|efficiency|delay|cyclic_delay)(?:[2-9]|[1-9]\d+)")


def listed_as(component: str, attribute: str) -> str:
    """An attribute's name in the table: that of a link's further port is listed as its second's."""
    if component != "links" or not (port := _FURTHER_PORT.fullmatch(attribute)):
        return attribute
    return f"{port[1]}1" if port[1] in ("bus", "p") else port[1]


def is_read(component: str, attribute: str, *, piecewise: bool = False) -> bool:
    """Whether an attribute's series, or else its piecewise curve, is read."""
    name, forms = listed_as(component, attribute), _PIECEWISE if piecewise else _SERIES
    return component in ATTRIBUTES and name in ATTRIBUTES[component].used and name in forms


def is_harmless(component: str, attribute: str) -> bool:
    """Whether an attribute can be passed over in any form, as can all of a table left out."""
    if (table := ATTRIBUTES.get(component)) is None:
        return True
    return listed_as(component, attribute) in table.known - table.used
