"""Which of the hits of a query's searches are its references, and what kind of spectrum it is."""

from collections.abc import Sequence
from itertools import chain, pairwise, starmap

from massfed.identification.compounds import Ranking
from massfed.identification.domain import TAKEN_FOR_EI, ionization_of
from massfed.identification.electron_ionization import is_ei_record, rescored
from massfed.identification.fragments import FRAGMENT_TOLERANCE, NOMINAL_DA
from massfed.identification.plan import NOMINAL_PRECURSOR_DA, Plan
from massfed.identification.references import FoundReferences
from massfed.identification.resolution import LOOKS_NOMINAL, fits_only_widely, looks_nominal
from massfed.records.instruments import is_ei


class ReferenceChooser:
    """Picks each query's references from a batch's hits, and decides how the query is treated.

    It must be given the batch's plans in order. A reference is its position among the hits.
    """

    def __init__(self, found: FoundReferences) -> None:
        self._found, hits = found, found.hits
        self._searches = starmap(range, pairwise(hits.offsets.tolist()))
        self._scores: list[float] = hits.scores.tolist()
        self._accessions: list[int] = hits.accession_order.tolist()
        self._is_accurate: list[bool] = found.facts["is_accurate"][hits.records].tolist()
        self.is_ms2: list[bool] = found.facts["is_ms2"][hits.records].tolist()

    def choose(self, plan: Plan) -> tuple[Ranking, list[int]]:
        """How the next plan's spectrum is treated, and its references, best first."""
        found = [next(self._searches) for _ in plan.searches]
        settings, spectrum, described = plan.settings, plan.spectrum, self._found.hits.described
        own = list(found[0])
        if plan.entropy is None or (plan.ei and own and is_ei_record(described(own[:1])[0])):
            ranking = Ranking("ei", NOMINAL_DA, None, TAKEN_FOR_EI)
            return ranking, self._rescored(plan, list(chain(*found[bool(plan.entropy) :])))
        search, wide = plan.entropy.settings, found[1] if plan.wide else range(0)
        tolerance, window = search.tolerance or 0, search.precursor_tolerance
        if spectrum.precursor_mz is None and ionization_of(spectrum, settings) == "soft":
            pairs = zip(own, described(own), strict=True)
            own = [at for at, record in pairs if not is_ei(record.instrument_type)]
        if settings.resolution == "auto" and self._looks_nominal(plan, own, wide):
            stated = settings.precursor_tolerance
            reach = NOMINAL_PRECURSOR_DA if stated is None else stated
            if near := self._near(plan, wide, reach):
                ranking = Ranking("low resolution", NOMINAL_DA, reach, LOOKS_NOMINAL, is_guess=True)
                return ranking, near
        if nominal := self._near(
            plan, [at for at in wide if not self._is_accurate[at]], window or 0
        ):
            taken = {self._accessions[at] for at in nominal}
            own = [*nominal, *(at for at in own if self._accessions[at] not in taken)]
            own.sort(key=lambda at: (-self._scores[at], self._accessions[at]))
        is_high = tolerance == FRAGMENT_TOLERANCE.value
        reason = plan.uncalibrated_reason
        return Ranking(
            "high resolution" if is_high else "low resolution", tolerance, window, reason
        ), own

    def _looks_nominal(self, plan: Plan, exact: Sequence[int], wide: Sequence[int]) -> bool:
        best = next((at for at in wide if self._is_accurate[at]), None)
        return (
            best is not None
            and fits_only_widely(self._scores[exact[0]] if exact else 0, self._scores[best])
            and looks_nominal(plan.spectrum, self._found.spectrum(best))
        )

    def _near(self, plan: Plan, positions: Sequence[int], window: float) -> list[int]:
        """The hits whose precursor is within the window, allowing for its rounding."""
        if not positions:
            return []
        facts = self._found.facts[self._found.hits.records[list(positions)]]
        gaps = abs((plan.spectrum.precursor_mz or 0) - facts["expected_mz"])
        are_near = (gaps <= window + 2 * facts["deviation"]).tolist()
        return [at for at, is_near in zip(positions, are_near, strict=True) if is_near]

    def _rescored(self, plan: Plan, positions: list[int]) -> list[int]:
        """The EI records among these, whose scores in the columns become those for EI."""
        references, hits, chosen = self._found.references(positions), self._found.hits, []
        places = {each.hit.accession: at for at, each in zip(positions, references, strict=True)}
        for hit, _ in rescored(plan.spectrum, references):
            chosen.append(at := places[hit.accession])
            hits.scores[at], hits.matched_peaks[at] = hit.score, hit.matched_peaks
        return chosen
