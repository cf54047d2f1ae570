"""The machines behind an AC network's buses: an EMF E at an angle δ, behind a reactance x′.

With φ = δ − θ, and primes for time derivatives except in x′ and T′:

    P = E V sin φ / x′          Q = (E V cos φ − V²) / x′
    M δ″ = Pm − P − D δ′ − (β / x′) φ′
    T′d0 E′ = Ef − E − (xd − x′)(E − V cos φ) / x′
    Te Ef′ = clip(Ef0 + K (Vset − V)) − Ef

A converter has the same equations with M = 0. Power is in per unit on ``BASE_MVA``.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rhc.arrays import Complexes, Floats, Ints
from rhc.grid.ac_data import Excitation
from rhc.grid.model import BASE_MVA

# In 1/s: slow beside any field winding, but not beside a classical machine's constant EMF.
_SETTLED = 1e-5


class SteadyState(NamedTuple):
    """By unit: φ in radians, and E and Ef in per unit."""

    angle: Floats
    emf: Floats
    field: Floats


@dataclass(frozen=True, eq=False)
class Windings:
    """Some units' electrical constants, on the grid's base."""

    admittance: Floats
    """1 / x′."""
    damper: Floats
    """β / x′."""
    reaction: Floats
    """The armature reaction (xd − x′) / x′."""
    field_seconds: Floats
    gain: Floats
    exciter_seconds: Floats

    @classmethod
    def of(cls, excitation: Excitation, units: Ints) -> Self:
        transient = excitation.transient_reactance[units]
        admittance = excitation.base_mva[units] / BASE_MVA / transient
        return cls(
            admittance=admittance,
            damper=excitation.damper_seconds[units] * admittance,
            reaction=excitation.synchronous_reactance[units] / transient - 1,
            field_seconds=excitation.field_seconds[units],
            gain=excitation.exciter_gain[units],
            exciter_seconds=excitation.exciter_seconds[units],
        )

    def steady(self, mw: Floats, mvar: Floats, voltage: Floats) -> SteadyState:
        """The state in which each unit gives this power at this voltage."""
        emf = voltage + (mvar + 1j * mw) / (BASE_MVA * self.admittance * voltage)
        angle, size = np.angle(emf), abs(emf)
        return SteadyState(angle, size, size + self.reaction * (size - voltage * np.cos(angle)))


class LinearMachines:
    """The machines about a steady state. Columns of partial derivatives have a row a unit."""

    def __init__(self, windings: Windings, steady: SteadyState, voltage: Floats) -> None:
        self._windings = windings
        y, k, e, v = (
            x[:, None] for x in (windings.admittance, windings.reaction, steady.emf, voltage)
        )
        sin, cos = np.sin(steady.angle)[:, None], np.cos(steady.angle)[:, None]
        # By φ, E and V: those of P, of Q, and of T′d0 E′ with the exciter held.
        self._active = y * e * v * cos, y * v * sin, y * e * sin
        self._reactive = -y * e * v * sin, y * v * cos, y * (e * cos - 2 * v)
        self._field = -k * v * sin, -1 - k, k * cos

    def admittance(self, omega: Floats, mechanical: Complexes) -> Complexes:
        """P and Q by θ and V at s = iω, as four tables with a row a unit and a column an ω.

        Args:
            mechanical: s² M + s D and the governor's term: the power that one radian of δ takes.
        """
        s = omega.astype(np.complex128) * 1j
        rotor = mechanical + self._windings.damper[:, None] * s
        (by_theta, by_v), (mvar_by_theta, mvar_by_v) = self._follow(s, rotor, -mechanical)
        # P follows from the swing equation, since its own terms all but cancel at a low ω.
        return np.array([-rotor * by_theta - mechanical, -rotor * by_v, mvar_by_theta, mvar_by_v])

    def settled(self) -> tuple[Floats, Floats]:
        """Each unit's lasting change of Q for a change of its P, and for a fall of its V."""
        by_power, by_voltage = self._follow(np.array([_SETTLED + 0j]), 0.0, 1.0)[1]
        return by_power.real[:, 0], -by_voltage.real[:, 0]

    def _follow(
        self, s: Complexes, rotor: Complexes | float, force: Complexes | float
    ) -> tuple[tuple[Complexes, Complexes], tuple[Complexes, Complexes]]:
        """The changes of φ and of Q, under a ``force`` on the rotor and under a rise of V."""
        windings = self._windings
        (p_phi, p_e, p_v), (q_phi, q_e, q_v), (f_phi, f_e, f_v) = (
            self._active,
            self._reactive,
            self._field,
        )
        swing, field = rotor + p_phi, s * windings.field_seconds[:, None] - f_e
        drive = f_v - windings.gain[:, None] / (1 + s * windings.exciter_seconds[:, None])
        inverse = 1 / (swing * field + p_e * f_phi)
        phi = field * force * inverse, -(field * p_v + p_e * drive) * inverse
        emf = f_phi * force * inverse, (swing * drive - f_phi * p_v) * inverse
        return phi, (q_phi * phi[0] + q_e * emf[0], q_phi * phi[1] + q_e * emf[1] + q_v)
