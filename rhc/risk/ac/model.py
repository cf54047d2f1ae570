"""One island of the ``ac`` plant in one horizon, and the risk of a power flow on it.

In σ an exciter at a Mvar limit has no gain, and a governor at a limit has half, since it answers
half of each swing. In the bound, each tail of a voltage has the exciters' gain that is left across
it, and along the forecast's error the plant is solved again, with their limits.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from rhc.arrays import Complexes, Floats, Ints, cached_array
from rhc.errors import NoEquilibriumError
from rhc.powerflow.ac.flow import AcCase, AcFlow, Slack, power_flow
from rhc.powerflow.ac.machines import LinearMachines, Windings
from rhc.powerflow.ac.point import AcPoint, Linearised
from rhc.powerflow.sensitivity import placement
from rhc.risk.ac.exciters import Exciters
from rhc.risk.ac.monitoring import MIRROR, ByKind, MonitoredMoments, Monitors
from rhc.risk.ac.response import AcResponse, SettledPlant
from rhc.risk.ac.spectrum import AcSpectrum, RotorSwings
from rhc.risk.distribution import Distribution, GovernedDistribution
from rhc.risk.machines import Machines
from rhc.risk.model import Assessment, Monitored, RiskModel
from rhc.risk.noise import Noise
from rhc.risk.quadrature import enough_nodes

# As a share of a unit's base: small enough to be linear, and large beside the power flow's error.
_NUDGE = 1e-4


class Margins(NamedTuple):
    """What a dispatch has to keep in hand for risk."""

    angle: Floats
    """Radians by line, as ``mva`` is the MVA beyond those at its worse end."""
    mva: Floats
    rise: Floats
    """Per unit by bus, as is ``fall``."""
    fall: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class AcRiskModel(RiskModel):
    """Its ``limit`` is 90°. A rating limits the MVA at a line's worse end."""

    case: AcCase
    rating: Floats
    """MVA by line; infinite for none."""
    band: Floats
    """A row of each bus's lowest voltage in per unit, and one of its highest."""
    windings: Windings
    rotors: RotorSwings
    typical_rotors: RotorSwings
    """Those under the load of ``machines.typical``."""
    load_error: Floats
    """The load's part of ``forecast_error``."""
    machines: Machines
    slack: Slack
    setpoints: Floats
    """The voltage by unit under which a dispatch in MW is assessed; NaN to hold its Mvar."""
    start: Floats | None
    """θ and V by bus, from which a power flow begins."""
    last: Floats | None
    """The last horizon's voltage by bus, and the Mvar of its units there."""
    bus_ids: tuple[str, ...]

    @cached_array
    def rated(self) -> Ints:
        """The lines that have a rating."""
        return np.flatnonzero(np.isfinite(self.rating))

    def assess(self, dispatch: ArrayLike) -> "AcAssessment":
        return self.assess_at(np.asarray(dispatch, np.float64), self.setpoints, self.start)

    def assess_at(
        self, dispatch: Floats, setpoints: Floats, start: Floats | None
    ) -> "AcAssessment":
        """Under these voltage setpoints, by a power flow that begins at ``start``."""
        if (flow := self.power_flow(dispatch, setpoints, start)) is None:
            raise NoEquilibriumError("no solution of the AC power flow")
        assessment = AcAssessment(self, dispatch, setpoints, flow)
        assessment.require_stability()
        return assessment

    def power_flow(
        self, dispatch: Floats, setpoints: Floats, start: Floats | None
    ) -> AcFlow | None:
        """Within the Mvar limits, from ``start`` and failing that from DC angles."""
        arguments = (
            self.case,
            dispatch,
            self.case.regulation(setpoints),
            self.slack.around(dispatch),
        )
        flow = None if start is None else power_flow(*arguments, start)
        return flow or power_flow(*arguments, None)

    def no_margins(self) -> Margins:
        lines, buses = np.zeros(len(self.rating)), np.zeros(self.case.circuit.size)
        return Margins(lines, lines, buses, buses)

    @cached_property
    def nodes(self) -> int:
        """The frequencies that are enough. They are tried on the unloaded island, so as not to
        depend on what was solved before."""
        machines, seconds = self.machines, self.noise.seconds
        if seconds not in machines.rules:
            circuit, units = self.case.circuit, np.ones(len(self.rotors.bus))
            unshifted = circuit.branches._replace(shift=0 * circuit.branches.shift)
            flat = np.outer([0.0, 1.0], np.ones(circuit.size))
            point = AcPoint.at(replace(circuit, branches=unshifted), 0 * flat, flat)
            linear = LinearMachines(
                self.windings, self.windings.steady(0 * units, 0 * units, units), units
            )
            typical, noise = machines.typical or machines, Noise(machines.typical_noise, seconds)
            arguments = point, linear, self.typical_rotors, typical, noise
            machines.rules[seconds] = enough_nodes(
                lambda nodes: abs(AcSpectrum(*arguments, nodes).whole.matrices[:, 0, 0]),
                circuit.size,
            )
        return machines.rules[seconds]


@dataclass(frozen=True, eq=False)
class AcAssessment(Assessment):
    """``dispatch`` is as it was asked for. The ``solution`` adds the slack to it."""

    model: AcRiskModel
    setpoints: Floats
    solution: AcFlow
    held_margins: Margins | None = None
    """Margins that a search holds fixed, in place of this power flow's own."""

    @property
    def point(self) -> AcPoint:
        return self.solution.point

    @property
    def output(self) -> Floats:
        return self.solution.output

    @property
    def mean(self) -> Floats:
        return self.point.delta

    @property
    def sigma(self) -> Floats:
        return self.sigmas.angle

    @property
    def spread(self) -> Floats:
        return self.margins.angle

    @property
    def through(self) -> Complexes:
        return self.point.through

    @cached_property
    def through_slopes(self) -> Complexes:
        """By line, with respect to its angle and the voltages at its two ends."""
        sent, returned = self.point.power_slopes
        slopes: Complexes = (sent - returned) / 2
        return slopes

    @cached_array
    def flow(self) -> Floats:
        return self.through.real.copy()

    @cached_array
    def mva(self) -> Floats:
        """Each line's mean MVA at its worse end."""
        return self.point.mva

    @property
    def absorbed(self) -> Complexes:
        return self.point.absorbed

    @property
    def flow_slope(self) -> Floats:
        return self.through_slopes.real[:, 0]

    @property
    def flow_voltage_slope(self) -> Floats:
        return self.through_slopes.real[:, 1:]

    @property
    def flow_margin(self) -> Floats:
        return np.where(
            np.isfinite(self.model.rating), self.margins.mva, abs(self.flow_slope) * self.spread
        )

    @cached_array
    def line_utilisation(self) -> Floats:
        """The larger of its MVA's bound over its rating, and its angle's over 90°."""
        return np.maximum(
            (self.mva + self.margins.mva) / self.model.rating, self.bound / self.model.limit
        )

    @cached_array
    def mean_jacobian(self) -> Floats:
        """With the voltage setpoints held."""
        case = self.model.case
        units = np.zeros((len(self.dispatch), 2, case.circuit.size))
        units[:, 0] = placement(case.unit_bus, case.circuit.size).T
        changes = Linearised(self.point, self.solution.held).changes(units, self.solution.marginal)
        return self.point.along_lines(changes)[:, 0].T

    def sigma_gradient(self, weights: Floats) -> Floats:
        """By finite differences, which take one σ for each generator."""
        return weights @ self._sigma_jacobian

    def near(self, dispatch: ArrayLike) -> "AcAssessment":
        return self.model.assess_at(
            np.asarray(dispatch, np.float64), self.model.setpoints, self.point.state
        )

    def require_stability(self) -> None:
        if not self._first_spectrum.is_stable():
            raise NoEquilibriumError(
                "no stable equilibrium: a swing or a fall of voltage grows by itself. Check the "
                "machines' reactances and exciters, and their governors"
            )

    @cached_property
    def sigmas(self) -> ByKind:
        """σ of all that is monitored, from the noise and the forecast's error."""
        return self._monitors.by_kind(self._sigma, along_mean=True)

    @cached_property
    def margins(self) -> Margins:
        if self.held_margins is not None:
            return self.held_margins
        angle, bound, high, low = self.by_kind(self.monitored.bound)
        mva, rated, voltage = np.zeros(len(angle)), self.model.rated, self.point.voltage
        mva[rated] = np.maximum(bound - self.mva[rated], 0.0)
        return Margins(angle - abs(self.mean), mva, high - voltage, low - MIRROR + voltage)

    def by_kind(self, monitored: Floats) -> ByKind:
        return self._monitors.by_kind(monitored)

    @cached_property
    def monitored(self) -> Monitored:
        model, mean = self.model, self._monitors.mean
        spread = model.bound.spread(mean, self._sigma, lambda: self.distribution)
        limits = (
            model.limit,
            np.tile(model.rating[model.rated], 2),
            model.band[1],
            MIRROR - model.band[0],
        )
        return Monitored(abs(mean) + spread, np.concatenate(limits))

    @cached_property
    def distribution(self) -> Distribution:
        model, noise = self.model, self.noise_variance or np.zeros(len(self._sigma))
        response = AcResponse(
            model.network,
            self.solution,
            self._settled,
            self._monitors,
            model.last,
            self._spectrum if model.noise.any() else None,
            self._deviations,
        )
        arguments = response, noise, model.bound.chance, model.machines
        return GovernedDistribution(model, self.solution.output, *arguments)

    @cached_property
    def noise_variance(self) -> MonitoredMoments | None:
        if not self.model.noise.any():
            return None
        of_noise = self._spectrum.whole.matrices[len(self.mean) :, 1, 1]
        swing = self._deviations * np.sqrt(abs(of_noise) + (self._errors[:, 1] ** 2).sum(axis=0))
        return MonitoredMoments(self._spectrum, self._monitors, self._exciters, swing)

    @property
    def _deviations(self) -> float:
        """How far out a normal deviate has the bound's chance."""
        return float(-ndtri(self.model.bound.chance))

    @cached_property
    def _exciters(self) -> Exciters:
        return Exciters.of(self.solution, self.model.windings)

    @cached_array
    def governor_gains(self) -> Floats:
        """In MW s/rad. One at its limit answers half of each swing, and so has half its gain."""
        model, machines = self.model, self.model.machines
        room = model.balancing.room(machines, self.output)
        by_side = model.balancing.usual_gains(machines, room, model.noise, np.zeros(2))
        gains: Floats = by_side.mean(axis=0)
        return gains

    @cached_property
    def _spectrum(self) -> AcSpectrum:
        """Load can take a mode's damping away, which the unloaded island's rule does not know."""
        return self._first_spectrum.resolved()

    @cached_property
    def _first_spectrum(self) -> AcSpectrum:
        model, linear = self.model, self._exciters.linear(self._exciters.is_free)
        machines = replace(model.machines, gain=self.governor_gains)
        return AcSpectrum(self.point, linear, model.rotors, machines, model.noise, model.nodes)

    @cached_property
    def _settled(self) -> SettledPlant:
        mw, mvar = self.model.case.load
        ratio = np.divide(mvar, mw, out=np.zeros(len(mw)), where=mw != 0)
        return SettledPlant(self.solution, self._exciters, ratio)

    @cached_property
    def _errors(self) -> Floats:
        """θ and V by bus, for each column of the forecast's error."""
        model = self.model
        if not model.forecast_error.any():
            return np.zeros((0, 2, len(model.demand)))
        shares = model.damping / model.damping.sum()
        return self._settled.load_changes(shares, -model.forecast_error, -model.load_error)

    @cached_property
    def _monitors(self) -> Monitors:
        rated = self.model.rated
        errors = self.point.along_lines(self._errors)[:, :, rated]
        covariance = np.einsum("cik,cjk->kij", errors, errors)
        if self.model.noise.any():
            covariance += self._spectrum.whole.matrices[rated]
        return Monitors.of(self.point, rated, covariance, self._deviations)

    @cached_property
    def _sigma(self) -> Floats:
        of_noise = 0.0 if self.noise_variance is None else self.noise_variance.variance
        of_errors: Floats = (self._monitors.following(self._errors) ** 2).sum(axis=1)
        return np.sqrt(of_noise + of_errors)

    @cached_property
    def _sigma_jacobian(self) -> Floats:
        nudge = _NUDGE * max(float(abs(self.dispatch).mean()), 1.0)
        nudged = self.dispatch + nudge * np.eye(len(self.dispatch))
        sigmas = [
            self.model.assess_at(each, self.setpoints, self.point.state).sigma for each in nudged
        ]
        return (np.array(sigmas) - self.sigma).T / nudge
