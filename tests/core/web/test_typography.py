import re

import pytest

from massfed.web.typography import FILTERS


@pytest.mark.parametrize(
    ("name", "value", "shown"),
    [
        ("number", 0.1 + 0.2, "0.3"),
        ("fixed", -1e-9, "0.000"),
        ("fixed", -0.25, "−0.250"),
        ("percent", 0.9999, ">99%"),
        ("percent", 0.0001, "<1%"),
        ("denoised", "417.11910584783 (doi 10.1234567890/x)", "417.119106 (doi 10.1234567890/x)"),
        ("formula", "[C5[13C]H14NO]+", "C<sub>5</sub><sup>13</sup>CH<sub>14</sub>NO<sup>+</sup>"),
        ("formula", "C6<b>", "C6&lt;b&gt;"),
        ("adduct", "[2M-H2O+H]+", "[2M−H<sub>2</sub>O+H]<sup>+</sup>"),
        ("adduct", "[<b>]+", "[&lt;b&gt;]<sup>+</sup>"),
        ("prose", "<m/z", "&lt;<i>m/z</i>"),
    ],
)
def test_filters(name, value, shown):
    assert re.sub("</?span[^>]*>", "", FILTERS[name](value)) == shown
