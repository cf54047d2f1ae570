"""What one variant did against another, in an operator's words."""

from reports.study.contrasts import Contrast
from reports.study.estimate import interval_text, with_interval
from reports.study.measures import COST, LOADING, MARGIN
from reports.study.pairing import Change

_LARGE_PERCENT = 50
"""The per cent from which a change in cost is told with both costs."""


def effects(contrast: Contrast, most: int) -> str:
    """A predicate: its change in cost, and at most so many of its large changes besides."""
    changes, cost = contrast.changes, contrast.change(COST)
    if not changes:
        shown = cost if cost.is_known else contrast.change(MARGIN)
        size = with_interval(shown.estimate, shown.measure.change)
        return (
            "made no clear difference"
            + f": the {shown.measure.noun} changed by {size}" * shown.is_known
        )
    large = [each for each in changes if each is changes[0] or contrast.is_large(each)]
    large = [each for each in large if each.measure is not COST]
    clauses = [_effect(contrast, each) for each in large[:most]]
    if cost.clear:
        clauses.insert(0 if changes[0].measure is COST else len(clauses), _cost(cost))
    text = ", and ".join(filter(None, (", ".join(clauses[:-1]), clauses[-1])))
    if cost.is_known and not cost.clear:
        text += f", with no clear change in cost: {with_interval(cost.estimate, COST.change)}"
    return text


def _effect(contrast: Contrast, change: Change) -> str:
    measure, interval = change.measure, interval_text(change.estimate, change.measure.change)
    before, after = measure.spell(change.before), measure.spell(change.after)
    own, others = (each.place(measure) for each in (contrast.variant, contrast.reference))
    verb = "raised" if change.estimate.mean > 0 else "lowered"
    if before == after:
        size = measure.change(abs(change.estimate.mean)).lstrip("+")
        return f"{verb} the {measure.noun} by {size}{_aside(interval)}"
    if measure.is_elements and own.element and own.element == others.element:
        how = "took {} to" if change.is_worse else "kept {} at"
        rating = " of its rating" * (measure is LOADING)
        return f"{how.format(own.element)} {after}{rating} instead of {before}{_aside(interval)}"
    # The place is that of the worse figure, and follows it.
    before += "" if change.is_worse else _aside(others.where)
    after += _aside(own.where * change.is_worse, interval)
    return f"{verb} the {measure.noun} from {before} to {after}"


def _cost(change: Change) -> str:
    amount, share = COST.spell(abs(change.estimate.mean)), change.share
    what = f"cost {amount} more" if change.is_worse else f"saved {amount}"
    if not abs(change.percent) < _LARGE_PERCENT:
        both = f"{COST.spell(change.after)} instead of {COST.spell(change.before)}"
        share = f"{share}: {both}" if share else both
    return what + _aside(share, interval_text(change.estimate, COST.change))


def _aside(*remarks: str) -> str:
    return f" ({text})" if (text := "; ".join(filter(None, remarks))) else ""
