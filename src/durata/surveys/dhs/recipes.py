"""The outcomes of a DHS file: the variables that each needs, and what makes its samples."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from durata.core.dataset import Dataset
from durata.surveys.common.draft import Draft, Ledger
from durata.surveys.dhs import breastfeeding, postpartum


@dataclass(frozen=True)
class Recipe:
    # It needs one variable of each tuple, and takes the optional ones that are there.
    needs: list[tuple[str, ...]]
    optional: tuple[str, ...]
    drafts: Callable[[Dataset, Ledger], list[Draft]]
    # Whether a stillbirth starts it too.
    after_any_delivery: bool = False


def _postpartum(*states: str) -> Recipe:
    needs = [postpartum.STATES[state] for state in states]
    return Recipe(needs, ("m6", "m8", "v405", "v406"), partial(postpartum.drafts, needs), True)


RECIPES = {
    "breastfeeding": Recipe([("m4",)], ("b5", "b7", "b9"), breastfeeding.drafts),
    "amenorrhoea": _postpartum("amenorrhoea"),
    "abstinence": _postpartum("abstinence"),
    "insusceptibility": _postpartum("amenorrhoea", "abstinence"),
}
