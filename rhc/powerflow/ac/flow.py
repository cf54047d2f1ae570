"""One island's AC power flow, within the limits of its units' MW and Mvar."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.grid.model import BASE_MVA
from rhc.powerflow.ac.circuit import Circuit
from rhc.powerflow.ac.limits import ROUNDING_MVA, Found, Given, solve_within_limits
from rhc.powerflow.ac.point import AcPoint

# The step after one this small would be rounding.
_LAST_STEP = 1e-8


@dataclass(frozen=True, eq=False)
class Slack:
    """Who makes up a gap between supply and demand: units by weight, as far as their bounds allow.

    Beyond that, load is shed pro rata, or a surplus is taken off the units by weight.
    """

    weights: Floats
    """By unit, and all above 0. The bounds hold the dispatch."""
    lower: Floats
    upper: Floats

    def around(self, dispatch: Floats) -> Self:
        """With its bounds widened to hold this dispatch."""
        lower, upper = np.minimum(self.lower, dispatch), np.maximum(self.upper, dispatch)
        return replace(self, lower=lower, upper=upper)


@dataclass(frozen=True, eq=False)
class Regulation:
    """What each bus's units do about its voltage."""

    setpoint: Floats
    """Per unit by bus. A bus with NaN gives its least Mvar, which should also be its most."""
    min_mvar: Floats
    max_mvar: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class AcCase:
    """An island's load and units. Tables have a row of MW and one of Mvar, and a column a bus."""

    circuit: Circuit
    load: Floats
    """What can be shed, as ``fixed`` is the constant power that cannot."""
    fixed: Floats
    shunt: Floats
    """What the shunts draw at 1 per unit."""
    unit_bus: Ints
    min_mvar: Floats
    """By unit, as is ``max_mvar``."""
    max_mvar: Floats

    @cached_property
    def demand(self) -> float:
        """The MW that are drawn with no losses."""
        return float((self.load[0] + self.fixed[0] + self.shunt[0]).sum())

    @cached_property
    def shedding(self) -> Floats:
        """The injections that one MW of shed load amounts to."""
        load = (
            self.load if self.load[0].sum() > 0 else np.outer([1.0, 0], np.ones(self.circuit.size))
        )
        return np.ascontiguousarray(load / load[0].sum())

    def at_buses(self, by_unit: Floats) -> Floats:
        return np.bincount(self.unit_bus, by_unit, self.circuit.size).astype(np.float64, copy=False)

    def scaled(self, share: float) -> Self:
        """With this share of its demand."""
        shunt = self.shunt * share
        return replace(self, load=self.load * share, fixed=self.fixed * share, shunt=shunt)

    def regulation(self, setpoints: Floats) -> Regulation:
        """From setpoints by unit. The widest range regulates if no unit has one and a setpoint."""
        low, high = self.at_buses(self.min_mvar), self.at_buses(self.max_mvar)
        able = ~np.isnan(setpoints) & (self.max_mvar > self.min_mvar)
        setpoint = np.full(self.circuit.size, np.nan)
        setpoint[self.unit_bus[able]] = setpoints[able]
        if not able.any():
            widest = int((self.max_mvar - self.min_mvar).argmax())
            setpoint[self.unit_bus[widest]] = np.nan_to_num(setpoints[widest], nan=1.0)
        return Regulation(setpoint, low, high)


@dataclass(frozen=True, eq=False, kw_only=True)
class AcFlow:
    """A solved power flow."""

    case: AcCase
    point: AcPoint
    regulation: Regulation
    held: Mask
    """The buses that are at their setpoint, and not at a Mvar limit."""
    output: Floats
    """MW by unit, with its part of the slack."""
    shortfall: float
    """The MW of load that are shed, or if negative, the surplus."""
    marginal: Floats
    """The P and Q by bus with which the slack would meet one MW more."""

    @cached_property
    def served(self) -> Floats:
        """The constant MW and Mvar that each bus draws."""
        return self.case.load + self.case.fixed - max(self.shortfall, 0.0) * self.case.shedding

    @cached_property
    def bus_mvar(self) -> Floats:
        """The Mvar that each bus's units give."""
        given: Floats = BASE_MVA * self.point.outflow[1] + self.served[1]
        return given

    @cached_property
    def mvar(self) -> Floats:
        """Mvar by unit. Those of one bus are at the same share of their ranges."""
        case = self.case
        weights = case.max_mvar - case.min_mvar + 1e-12
        above = (self.bus_mvar - case.at_buses(case.min_mvar))[case.unit_bus]
        return case.min_mvar + above * weights / case.at_buses(weights)[case.unit_bus]

    @cached_property
    def beyond_limits(self) -> Floats:
        """By bus, the Mvar above its units' most, or if negative, below their least."""
        limits = self.regulation.min_mvar, self.regulation.max_mvar
        beyond = self.bus_mvar - np.clip(self.bus_mvar, *limits)
        return np.where(abs(beyond) > ROUNDING_MVA, beyond, 0.0)


def power_flow(
    case: AcCase,
    dispatch: Floats,
    regulation: Regulation,
    slack: Slack,
    start: Floats | None,
    *,
    mvar_limits: bool = True,
    last_step: float = _LAST_STEP,
) -> AcFlow | None:
    """Solve from θ and V by bus, or else from DC angles. None if no solution is found.

    With ``mvar_limits``, a bus at one lets its voltage go. The limits give way, and show in
    ``beyond_limits``, where that would leave no solution or no bus that holds its voltage.
    """
    circuit, shunt = case.circuit, case.shunt.copy() / BASE_MVA
    start = _dc_start(case, dispatch, regulation, slack) if start is None else start
    given = Given(
        shunt=shunt,
        drawn=np.ascontiguousarray(case.load + case.fixed),
        shedding=case.shedding,
        regulation=np.array([regulation.setpoint, regulation.min_mvar, regulation.max_mvar]),
        unit_bus=case.unit_bus.copy(),
        units=np.array([dispatch, slack.weights, slack.lower, slack.upper], np.float64),
        gap=max(case.demand - float(dispatch.sum()), 0.0),
        last_step=last_step,
    )
    outflow, marginal = np.empty((2, 2, circuit.size))
    held, output = ~np.isnan(regulation.setpoint), np.empty(len(dispatch))
    found = Found(start.copy(), held, circuit.new_flows(), outflow, output, marginal)
    shortfall = solve_within_limits(circuit.branches, circuit.pattern, given, found, mvar_limits)
    if math.isnan(shortfall):
        return None
    return AcFlow(
        case=case,
        point=AcPoint(circuit, shunt, found.state, found.flows, outflow),
        regulation=regulation,
        held=held,
        output=output,
        shortfall=shortfall,
        marginal=marginal,
    )


def _dc_start(case: AcCase, dispatch: Floats, regulation: Regulation, slack: Slack) -> Floats:
    drawn = case.load[0] + case.fixed[0] + case.shunt[0]
    injection = case.at_buses(dispatch) - drawn
    # Any excess stands for the losses, which fall all over the island.
    takers = case.shedding[0] if injection.sum() > 0 else case.at_buses(slack.weights)
    injection -= injection.sum() * takers / takers.sum()
    level = np.full(case.circuit.size, np.nanmean(regulation.setpoint))
    return np.array([case.circuit.dc_angles(injection / BASE_MVA), level])
