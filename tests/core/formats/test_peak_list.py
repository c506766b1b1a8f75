import pytest
from hypothesis import given
from hypothesis import strategies as st

from massfed.errors import InputError
from massfed.formats.reading import parse_spectra

PEAKS = [(110.07, 40), (138.06, 1000)]


@pytest.mark.parametrize(
    "text",
    [
        "110.07 40\n138.06 1000",
        "  138.06\t1e3\n\n110.07   40  \n",
        "110.07,40\n138.06,1000",
        "110.07, 40,\n138.06, 1000,",
        "110,07;40\n138,06;1.000",
        "110,07 40\n138,06 1000",
        "110,07, 40\n138,06, 1000",
        '"110,07","40"\n"138,06","1000"',
        '110.07,40\n138.06,"1,000"',
        "110.07\t40\n138.06\t1\u202f000",
        "110.07;40\n138.06;1'000",
        "110.07\xa040\n138.06\xa01000",
        "１１０．０７，４０\n138.06,1000",
        "110.07:40 138.06:1000",
        "110.07:40,138.06:1000",
        "110,07:40 138,06:1000",
        "110.07;40,138.06;1000",
        "110.07 40; 138.06 1000;",
        "110.07 40, 138.06 1000",
        "110.07,40 138.06,1000",
        "110.07,40;138.06,1000",
        "110.07 40 138.06 1000",
        "[[110.07, 40], [138.06, 1000]]",
        "[\n  [110.07, 40],\n  [138.06, 1000]\n]",
        "(110.07 40) (138.06 1000)",
        "110.07 40 40\n138.06 1000 999",
        "110.07 40 C5H8N3+\n138.06 1000",
        "1 110.07 40\n2 138.06 1000",
        ",,\n,110.07,40\n,138.06,1000\n,,",
        "x y\n110.07 40\n138.06 1000\nend of list",
        "# made on 2026-01-05\n110.07 40\n# base peak\n138.06 1000",
        "2026-01-05\n20 eV\nSample 3\n110.07 40\n138.06 1000",
        "m/z and intensity of caffeine\n110.07 40\n138.06 1000",
        "m/z and intensity\nIntensity m/z\n40 110.07\n1000 138.06",
        "sep=;\nCaffeine;;\nRel. Int.;Intensity;M/Z\n4;40;110,07\n100;1000;138,06",
        '"","mz","intensity"\n"1",110.07,40\n"2",138.06,1000',
        "Name: Caffeine\nNo. Intensity m/z\n1 40 110.07\n2 1000 138.06",
        "No.,mz,int\n1,110.07,40\n2,138.06,1000\nTotal,248.13,1040",
        "mz intensity\n1 110.07 40\n2 138.06 1000",
        "m/z  Rel. Int. (%)\n110.07 40\n138.06 1000",
        "#\tm/z\tRes.\tS/N\tI\tI %\n1\t110.07\t9000\t5\t40\t4\n2\t138.06\t9000\t80\t1000\t100",
        "#Point,X(Thomsons),Y(Counts)\n0,110.07,40\n1,138.06,1000",
        "SPECTRUM - MS\nScan #: 12\nData points: 2\nMass\tIntensity\n110.07\t40\n138.06\t1000",
        'ion,mz,intensity\n"a, b",110.07,40\n"two\nlines",138.06,1000',
        "name,mz,int\nfragment,110.07,40\nbase peak,138.06,1000",
        "110.07\t40%\n138.06\t1000 %",
        "138.06 (1000), 110.07 (40)",
        "138,06(1000) 110,07(40,0)",
        "138.06 (1000)\n110.07 (40)",
        "MS (EI, 70 eV): m/z (%) = 138.06 (1000) [M+], 110.07 (40).",
        "Caffeine (1)\nEI-MS m/z (rel. int.) 138.06 [M]+ (1000) and\n110.07 (M-CO, 40%)",
        "Sample: 3 (2)\n110.07 40\n138.06 1000",
        "110.07 40 (2)\n138.06 1000 (1)",
        "| m/z | intensity |\n|---|---|\n| 110.07 | 40 |\n| 138.06 | 1000 |",
    ],
)
def test_every_layout_reads_like_the_plain_one(text):
    assert [spectrum.peaks for spectrum in parse_spectra(text)] == [PEAKS]


def test_titles_may_state_the_precursor_and_polarity():
    (spectrum,) = parse_spectra("Precursor m/z: 195,08\nPolarity: neg\nRT (min): 2\n110.07 40")
    assert (spectrum.precursor_mz, spectrum.ion_mode) == (195.08, "negative")
    assert spectrum.retention_time == 120


def test_a_column_of_scans_divides_the_spectra():
    spectra = parse_spectra("scan,precursor_mz,mz,int\n7,200,50,1\n7,200,60,2\n9,300,70,3")
    assert [(s.id, s.precursor_mz, s.peaks) for s in spectra] == [
        ("7", 200, [(50, 1), (60, 2)]),
        ("9", 300, [(70, 3)]),
    ]


@pytest.mark.parametrize("column", ["Sample", "File name", "Compound", "Name"])
def test_blocks_of_samples_or_compounds_are_not_mixed(column):
    spectra = parse_spectra(f"{column},mz,int\na,50,1\na,60,2\nb,70,3\nb,80,4")
    assert [s.peaks for s in spectra] == [[(50, 1), (60, 2)], [(70, 3), (80, 4)]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "it is empty"),
        ("mz,intensity", "no peaks found"),
        ("Dear colleague,\nhere it is.", "line 1: no peaks found"),
        ("110.07\n138.06", "line 1: expected an m/z and an intensity"),
        ("110.07 40\n138.06", "line 2: expected an m/z and an intensity"),
        ("110.07 40\nI38.06 1000", "line 2: m/z 'I38.06' is not a number"),
        ("11O.07 40\n138.06 1000", "line 1: .*'11O.07"),
        ("about 110.07\t40\n138.06\t1000", "line 1: .*'about 110.07"),
        ("n/a\t40\n138.06\t1000", "line 1: .*'n/a"),
        ("NaN 40\n138.06 1000", "line 1: .*NaN"),
        ("mz,int\n#DIV/0!,40\n138.06,1000", "line 2: m/z '#DIV/0!' is not a number"),
        ("-110.07 40", "line 1: m/z -110.07 is negative"),
        ("110.07:40 138.06", "line 1: .*138.06"),
        ("110 1,234\n138 2", "line 1: the comma in '1,234' could mark decimals or thousands"),
        ("110,0713\n138,0662", "line 1: .*decimal comma"),
        ("110,71,40\n138,62,90", "line 1: it is unclear what the 3 numbers"),
        ("mz,int\n110,71,40", "line 2: .*has 3 cells but the heading has 2"),
        ("110.07,40\n138.06,1,000", "line 2: .*has 3 numbers but line 1 has 2"),
        ("110.07 1 234\n138.06 12 345", "line 1: '1 234' could be one intensity or two"),
        ("110.07 40 95.1 7\n138.06 90 96.2 8", "line 1: it is unclear what the 4 numbers"),
        ("194 (100), 109 (55),\n82, 67 (40)", "line 2: expected .* found '82'"),
        ("m/z 194 (M+), 109 (55), 82 (30)", "line 1: no peaks found"),
        ("m/z 194 (M+),\n109 (55), 82 (30)", "line 2: "),
        ("110.07, 138.06, 195.08, 200.1", "line 1: .*looks like m/z values alone"),
        ("195 138 110 83", "line 1: .*looks like m/z values alone"),
        ("110.07\t138.06\t195.08\n40\t100\t60", "line 1: .*looks like m/z values alone"),
        ("40 110.07\n100 138.06\n60 195.08", "line 1: the second column looks like the m/z"),
        ("mz,int,mz,int\n110.07,40,83.06,5", "several columns are named 'mz'"),
        ("RT,m/z,Foo\n1.5,110.07,40", "line 1: cannot tell the columns"),
        ('110.07,40,"a\n138.06,1000', "line 1: a quoted cell is never closed"),
    ],
)
def test_what_is_faulty_or_ambiguous_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=f"pasted text.*{message}"):
        parse_spectra(text)


@given(
    peaks=st.lists(
        st.tuples(st.floats(10, 2000), st.floats(0, 1e9)),
        min_size=1,
        max_size=6,
        unique_by=lambda peak: peak[0],
    ),
    layout=st.sampled_from(["{} {}\n", "{}\t{}\n", "{};{}\n", '"{}","{}"\n', "{}:{} "]),
    decimal_mark=st.sampled_from(".,"),
)
def test_any_numbers_survive(peaks, layout, decimal_mark):
    text = "".join(layout.format(*peak) for peak in peaks).replace(".", decimal_mark)
    assert parse_spectra(text)[0].peaks == sorted(peaks)
