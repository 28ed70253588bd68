"""The one quantity that is judged. Windows add, and so do radios that share a budget."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from tas_bench._criteria.rolling import RollingCriterion, Term, WindowFigures
from tas_bench._model.roles import Floats


@dataclass(frozen=True)
class Exposures:
    """The measured exposure at the end of each of some steps."""

    terms: Mapping[Term, Floats]
    separate: bool = False

    @property
    def total(self) -> Floats:
        """The whole exposure. With separate budgets, that of whichever radio is the highest."""
        if self.separate:
            return reduce(np.maximum, (self.of_radio(radio).total for radio in {term.radio for term in self.terms}))
        return reduce(np.add, self.terms.values())

    @property
    def by_window(self) -> dict[float, Floats]:
        sums: dict[float, Floats] = {}
        for term, means in self.terms.items():
            sums[term.window_s] = sums.get(term.window_s, 0.0) + means
        return sums

    def of_radio(self, radio: int) -> "Exposures":
        return Exposures({term: means for term, means in self.terms.items() if term.radio == radio})


class ExposureCriterion:
    """A rolling criterion for each budget. `radios` names them, where there are several."""

    def __init__(self, terms: Iterable[Term], radios: Sequence[str] = (), separate: bool = False) -> None:
        self._radios, self._separate = tuple(radios), separate
        terms = list(terms)
        budgets = range(len(radios) if separate else 1)
        self._budgets = [RollingCriterion(*(term for term in terms if self._budget(term) == each)) for each in budgets]

    @property
    def figures(self) -> WindowFigures:
        if not self._separate:
            figures = self._budgets[0].figures
            return replace(figures, radios=self._radios) if self._radios else figures
        each = [replace(one.figures, radios=(name,)) for one, name in zip(self._budgets, self._radios, strict=True)]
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
        """Takes consecutive steps, with rows as in `Steps` for each term that is not silent."""
        if not self._separate:
            return Exposures(self._budgets[0].add_terms(edges_s, terms))
        means: dict[Term, Floats] = {}
        for number, budget in enumerate(self._budgets):
            means |= budget.add_terms(edges_s, {term: terms[term] for term in terms if term.radio == number})
        return Exposures(means, separate=True)

    def _budget(self, term: Term) -> int:
        return term.radio if self._separate else 0
