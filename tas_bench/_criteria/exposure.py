"""The one quantity that is judged. Windows add, and so do radios that share a budget. The highest budget counts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product

import numpy as np

from tas_bench._criteria.rolling import RollingCriterion, Term, WindowFigures
from tas_bench._model.arrays import Floats

Budgets = Sequence[Sequence[int]]
"""The groups of radios whose exposures add."""


def budgets_of(radio_count: int, separate: bool) -> Budgets:
    """One budget for all radios, or one for each."""
    return [[radio] for radio in range(radio_count)] if separate else [range(max(radio_count, 1))]


@dataclass(frozen=True)
class Exposures:
    """The measured exposure at the end of each of some steps. A radio's terms are those of its highest chain."""

    terms: Mapping[Term, Floats]
    budgets: Budgets

    @property
    def total(self) -> Floats:
        parts = ([means for term, means in self.terms.items() if term.radio in budget] for budget in self.budgets)
        return reduce(np.maximum, (reduce(np.add, part) for part in parts if part))

    @property
    def by_window(self) -> dict[float, Floats]:
        sums: dict[float, Floats] = {}
        for term, means in self.terms.items():
            sums[term.window_s] = sums.get(term.window_s, 0.0) + means
        return sums

    def of_radio(self, radio: int) -> "Exposures":
        return Exposures({term: means for term, means in self.terms.items() if term.radio == radio}, [[radio]])


class ExposureCriterion:
    """A rolling criterion for each budget, and for each choice of one chain of each of its radios.

    `radios` names them, where there are several.
    """

    def __init__(self, terms: Iterable[Term], radios: Sequence[str] = (), budgets: Budgets | None = None) -> None:
        self._radios, self._budgets = tuple(radios), budgets or budgets_of(len(radios), separate=False)
        terms = list(terms)
        self._sums: list[tuple[dict[int, int], RollingCriterion]] = []
        """Each with the chain that it takes of each of its radios."""
        for budget in self._budgets:
            choices = ({term.chain for term in terms if term.radio == radio} | {0} for radio in budget)
            for choice in product(*choices):
                chains = dict(zip(budget, choice, strict=True))
                self._sums.append((chains, RollingCriterion(*(t for t in terms if chains.get(t.radio) == t.chain))))

    @property
    def figures(self) -> WindowFigures:
        each = [
            replace(one.figures, radios=tuple(self._radios[radio] for radio in chains)) if self._radios else one.figures
            for chains, one in self._sums
        ]
        if len(each) == 1:
            return each[0]
        proven = max(each, key=lambda figures: figures.kindest)
        return replace(
            max(each, key=lambda figures: figures.measured),
            windows_s=tuple(sorted({window_s for figures in each for window_s in figures.windows_s})),
            kindest=proven.kindest,
            radios=proven.radios,
            worst=max(figures.worst for figures in each),
            missing_share=max(figures.missing_share for figures in each),
        )

    def add(self, edges_s: Floats, terms: Mapping[Term, Floats]) -> Exposures:
        """Takes consecutive steps, with tracks as in `Steps` for each term that is not silent."""
        means: dict[Term, Floats] = {}
        for chains, criterion in self._sums:
            own = {term: tracks for term, tracks in terms.items() if chains.get(term.radio) == term.chain}
            means |= criterion.add_terms(edges_s, own)
        return Exposures(_of_highest_chains(means) if any(term.chain for term in means) else means, self._budgets)


def _of_highest_chains(means: Mapping[Term, Floats]) -> dict[Term, Floats]:
    highest = {}
    for radio in {term.radio for term in means}:
        own = [term for term in means if term.radio == radio]
        chains = range(1 + max(term.chain for term in own))
        sums = [np.sum([means[term] for term in own if term.chain == chain], axis=0) for chain in chains]
        leading = np.argmax(sums, axis=0)
        for term in (term for term in own if not term.chain):
            highest[term] = np.choose(leading, [means[term._replace(chain=chain)] for chain in chains])
    return {term: highest[term] for term in means if term in highest}
