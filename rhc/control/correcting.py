"""From a plan and the outages that were solved for it, to the corrections of its linear limits.

A flow's row is tightened by the MVA by which it fell short of the AC power flow. An outage that no
dispatch of the running units can secure gets rows of its own, so that it masks no other.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rhc.arrays import Floats, Ints, Mask
from rhc.control.horizon import Horizon
from rhc.control.limits.registry import outage_limits
from rhc.control.plan import GridPlan
from rhc.powerflow.outages import BLOCK, blocks
from rhc.risk.model import Assessment
from rhc.security.contingencies import ContingencyAnalysis
from rhc.security.corrections import Corrections, VoltageCuts
from rhc.security.criteria import ROUNDING
from rhc.security.margins import Island, SecurityMargins

_MOST_UNMASKINGS = 8
# As a share of a rating. A derating changes a little from one dispatch to the next.
_CUSHION = 2e-3
_NEARLY_FULL = 0.8


def corrections_from(
    horizon: Horizon, plan: GridPlan, islands: Sequence[Island], margins: SecurityMargins
) -> Corrections | None:
    criteria, grid = horizon.criteria, horizon.grid
    keeps_voltage = "voltage" in criteria.kept and horizon.ac is not None
    if not (criteria.keeps_flows or keeps_voltage):
        return None
    analyses, derating = (
        [each.analysis for each in islands if each.analysis],
        np.zeros(len(grid.lines)),
    )
    for analysis in analyses if criteria.keeps_flows else ():
        derating[analysis.state.network.lines] = _derating(horizon, analysis)
    outage, loading = margins.survey.outages[:2]
    trips = np.flatnonzero((outage >= len(grid.lines)) & ("units" in criteria.kept))
    trips = trips[np.argsort(-loading[trips], kind="stable")[:BLOCK]]
    corrections = Corrections(
        derating=derating,
        hopeless=np.empty(0, np.intp),
        trips=outage[trips].astype(np.intp),
        dispatch=np.where(horizon.running, plan.dispatch, np.nan),
        excess=0.0,
    )
    corrections = replace(corrections, hopeless=_hopeless(horizon, plan, corrections))
    cuts = list(_cuts(horizon, analyses, margins)) if keeps_voltage else []
    return replace(
        corrections,
        excess=_excess(horizon, margins, corrections.hopeless),
        cuts=VoltageCuts.joined(*cuts) if cuts else None,
    )


def _is_kept(horizon: Horizon, outage: Floats | int) -> Mask:
    return horizon.criteria.keeps(np.less(outage, len(horizon.grid.lines)))


def _derating(horizon: Horizon, analysis: ContingencyAnalysis) -> Floats:
    """How far each line's highest MVA after the solved outages is above its highest estimate."""
    near = {
        outage: flow.point.mva
        for outage, flow in sorted(analysis.solutions.items())
        if flow
        and _is_kept(horizon, outage)
        and (flow.point.mva > _NEARLY_FULL * analysis.rating).any()
    }
    if not near:
        return np.zeros(len(analysis.rating))
    solved = np.max(list(near.values()), axis=0)
    estimated = np.max(
        [analysis.estimates(each).max(axis=0) for each in blocks(np.array(list(near)))], axis=0
    )
    is_near = solved > _NEARLY_FULL * analysis.rating
    return np.where(is_near, np.maximum(solved - estimated + _CUSHION * analysis.rating, 0.0), 0.0)


def _hopeless(horizon: Horizon, plan: GridPlan, corrections: Corrections) -> Ints:
    """Each one that is found may have masked another outage's overload of the same line."""
    found = corrections.hopeless
    for part in plan.parts:
        if not isinstance(assessment := part.assessment, Assessment):
            continue
        output, highest = assessment.output, horizon.available[part.units]
        lowest = np.where(horizon.must_take, horizon.available, horizon.minimum)[part.units]
        bounds = np.minimum(lowest, output), np.maximum(highest, output)
        for limit in outage_limits(replace(horizon, corrections=corrections), part.network):
            for _ in range(_MOST_UNMASKINGS):
                if not len(new := replace(limit, hopeless=found).beyond_help(assessment, *bounds)):
                    break
                found = np.union1d(found, new)
    return found


def _cuts(
    horizon: Horizon, analyses: Sequence[ContingencyAnalysis], margins: SecurityMargins
) -> Iterator[VoltageCuts]:
    from rhc.security.voltage_cuts import voltage_cuts  # numba is slow to import

    last = horizon.corrections.cuts if horizon.corrections else None
    collapsing = last.outage[last.of_collapse] if last else np.empty(0, np.intp)
    for analysis in analyses:
        nose = margins.noses.get(analysis.state)
        yield from voltage_cuts(analysis, nose, horizon.criteria.voltage_margin, collapsing)


def _excess(horizon: Horizon, margins: SecurityMargins, hopeless: Ints) -> float:
    effects, criteria = margins.effects, horizon.criteria
    counted = _is_kept(horizon, effects.outage) & ~np.isin(effects.outage, hopeless)
    beyond = effects.loading[counted] - 1
    if "voltage" in criteria.kept:
        lack = criteria.voltage_margin + ROUNDING - margins.figures.get("voltage_margin", np.nan)
        beyond = np.concatenate((beyond, effects.excess, [lack]))
    return float(beyond[beyond > ROUNDING].sum())
