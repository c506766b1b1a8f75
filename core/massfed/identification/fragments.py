"""How near fragments must lie to count as the same, and how alike spectra must be to agree."""

from massfed.api.tolerance import Tolerance

FRAGMENT_TOLERANCE = Tolerance(0.02)
PRECURSOR_PEAK_DA = 0.03
"""A peak this near the precursor m/z is the ion that did not break."""
NOMINAL_DA = 0.5
"""The tolerance for both fragments and the precursor peak, where masses are nominal."""
MIN_NOMINAL_SIMILARITY = 0.3
"""A nominal-mass record counts only from here on, as less is reached by chance."""
AGREEMENT = 0.5
"""A lab agrees with the query if one of its spectra has this entropy similarity."""
EI_AGREEMENT = 0.8
"""The same for the score of EI spectra."""
PAST_ISOTOPES_DA = 5
"""A peak further than this from the precursor is none of its isotope peaks."""
FALSE_PRECURSOR_SHARE = 0.1
"""With this share of the intensity above its isotope peaks, a stated precursor is in doubt."""
