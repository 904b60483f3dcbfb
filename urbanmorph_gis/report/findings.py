"""Who gains from a proposal and who loses, in plain sentences."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from urbanmorph_gis.analysis.movement.change import difference
from urbanmorph_gis.analysis.movement.overlay import AFTER, BEFORE
from urbanmorph_gis.analysis.syntax.axial_measures import ratio
from urbanmorph_gis.analysis.syntax.radii import Radius, reach_words
from urbanmorph_gis.arrays import Bools, Floats
from urbanmorph_gis.maps.names import street_names
from urbanmorph_gis.report.words import in_a_row, length_words
from urbanmorph_gis.results.impact import Impact

_NOTICED = 0.01
_NOTICED_METRES = 1.0
_COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")


def main_radius(found: Impact) -> Radius:
    """The radius that is told of, which is the widest walk."""
    return max(found.radii, key=lambda one: (one.name != "n", one.value))


def closeness_change(found: Impact, radius: Radius) -> Floats:
    """The change in harmonic closeness weighted by length, as a share.

    Unlike integration at a radius, it never rises by a closure, nor falls by a new street.
    """
    before, after = found.of_streets[f"weighted_harmonic_{radius.name}"]
    return ratio(difference(before, after), before)


def findings(found: Impact) -> list[str]:
    """The sentences, the weightiest first."""
    return [*_of_the_works(found), *_of_walks(found), *_of_streets(found)]


def _of_the_works(found: Impact) -> Iterator[str]:
    summary, town = found.summary, found.town
    added, removed = (
        length_words(summary[key]) if summary[key] else "none" for key in ("added_m", "removed_m")
    )
    if summary["added_m"]:
        yield f"The proposal adds {added} of street and removes {removed}."
    else:
        yield f"The proposal adds no street and removes {removed}."
    if summary["cut_off_m"]:
        yield f"It cuts {length_words(summary['cut_off_m'])} of street off from the rest of the town."
    if summary["joined_up_m"]:
        yield f"It joins {length_words(summary['joined_up_m'])} of street to the rest of the town."
    if apart := town.lines.lengths[~town.there[BEFORE] & ~found.on_main_network[AFTER]].sum():
        yield f"{length_words(apart)} of the new street does not join the rest of the town."


def _of_walks(found: Impact) -> Iterator[str]:
    if not found.reach:
        return
    old, new = found.reach
    if old.origins is None:
        kept = [found.town.kept[there] for there in found.town.there]
        before, after, weights = (
            old.walks.metres[kept[BEFORE]],
            new.walks.metres[kept[AFTER]],
            old.weights[kept[BEFORE]],
        )
    else:
        before, after, weights = old.walks.metres, new.walks.metres, old.weights

    def who(chosen: Bools) -> str:
        total = weights[chosen].sum()
        if old.origins is None:
            return f"{length_words(total)} of street"
        return f"{total:,.0f} of {weights.sum():,.0f} {old.origins.weight or 'origins'}"

    both = np.isfinite(before) & np.isfinite(after) & (weights > 0)
    longer = np.subtract(after, before, out=np.zeros(len(both)), where=both)
    told = False
    for word, metres in (("shorter", -longer), ("longer", longer)):
        if (chosen := metres >= _NOTICED_METRES).any():
            told = True
            yield (
                f"The walk to the nearest place gets {word} for {who(chosen)}, by "
                f"{np.average(metres[chosen], weights=weights[chosen]):,.0f} m on average and "
                f"{metres.max():,.0f} m at most."
            )
    for words, had, has in (("is lost", before, after), ("opens", after, before)):
        if (chosen := np.isfinite(had) & ~np.isfinite(has) & (weights > 0)).any():
            told = True
            yield f"The only way to any place {words} for {who(chosen)}."
    if not told:
        yield "No walk to the nearest place changes."
    for radius in old.radii:
        was, will = (one.figures[f"covered_{radius.name}"] for one in found.reach)
        if abs(will - was) >= 5e-4:
            moves = "rises" if will > was else "falls"
            yield f"The share that has a place within {radius.name} m {moves} from {was:.1%} to {will:.1%}."


def _of_streets(found: Impact) -> Iterator[str]:
    radius, town = main_radius(found), found.town
    reach = reach_words(radius.name)
    shares, told = closeness_change(found, radius), False
    for word, sign in (("easier", 1), ("harder", -1)):
        if (chosen := sign * shares >= _NOTICED).any():
            told = True
            yield (
                f"From {length_words(town.lines.lengths[chosen].sum())} of street, it gets at least "
                f"{_NOTICED:.0%} {word} to walk to other streets {reach}. Most of all from "
                f"{_leaders(found, sign * shares, chosen, shares)}."
            )
    if not told:
        yield f"From no street does it get noticeably easier or harder to walk to the others {reach}."
    yield from _of_passing(found, *found.of_streets[f"choice_{radius.name}"], f"routes {reach}")
    if found.footfall is not None:
        yield from _of_passing(found, *found.of_walks["predicted"], "people, by the model of the counts,")
        if (added := np.flatnonzero(~town.there[BEFORE])).size:
            top = added[found.of_walks["predicted"][AFTER][added].argmax()]
            low, likely, high = (
                found.of_walks[f"predicted{end}"][AFTER][top] for end in ("_low", "", "_high")
            )
            yield (
                f"A count on the busiest new segment would be about {likely:,.0f}, and probably between "
                f"{low:,.0f} and {high:,.0f}."
            )


def _of_passing(found: Impact, before: Floats, after: Floats, what: str) -> Iterator[str]:
    change, town = difference(before, after), found.town
    shares = np.divide(change, before, out=np.full(len(change), np.inf), where=before > 0)
    for word, sign in (("More", 1), ("Fewer", -1)):
        if (chosen := (sign * change > 0) & (np.abs(shares) >= _NOTICED)).any():
            yield f"{word} {what} pass along {_leaders(found, sign * change, chosen, shares)}."
    added, around = ~town.there[BEFORE] & np.isfinite(after), town.kept & (change != 0) & np.isfinite(change)
    if added.any() and around.any() and what.startswith("routes"):
        quieter = np.average(after[around] < after[added].max(), weights=town.lines.lengths[around])
        yield (
            f"The busiest new segment carries more {what} than {quieter:.0%} of the streets that it affects."
        )


def _leaders(found: Impact, size: Floats, chosen: Bools, shares: Floats) -> str:
    """The three streets with the greatest `size`, each with its share there."""
    town, rows = found.town, np.flatnonzero(chosen)
    rows = rows[np.argsort(-size[rows].round(9), kind="stable")]
    away = (town.lines.middles[rows] - town.lines.tips[town.altered_ends].mean(axis=0)) @ [1, 1j]
    compass = np.array(_COMPASS, object)[np.rint(np.angle(away) / (np.pi / 4)).astype(np.int64) % 8]
    names = street_names(found.proposal.town.features.table)[town.rows[rows]]
    told = []
    for at in np.flatnonzero(~pd.Series(np.where(names != "", names, compass)).duplicated())[:3]:
        name = names[at] or f"a street {max(round(abs(away[at]), -1), 10):,.0f} m to the {compass[at]}"
        share = shares[rows[at]]
        amount = (
            "from none"
            if np.isinf(share)
            else f"{share + 1:.0f} times as many"
            if share >= 9
            else f"{share:+.0%}"
        )
        told.append(f"{name} ({amount})")
    return in_a_row(told)
