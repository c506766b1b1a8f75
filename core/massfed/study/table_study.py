"""The study of a feature table, whose peaks another program has picked and aligned."""

from pathlib import Path

from massfed.annotation.mztab import describe, ion_modes, report_features
from massfed.annotation.review import Review
from massfed.errors import InputError
from massfed.reports.counts import ResultCounts
from massfed.study.analysis import Study
from massfed.study.assay import Assay, Sample
from massfed.study.detection import SampleRun
from massfed.study.groups import Groups


def assignment_file(table: Path) -> str:
    return f"m_{table.stem}_maf.tsv"


def table_study(review: Review, counts: ResultCounts, groups: Groups | None) -> Study:
    """Make a study of an annotated table. Raises InputError.

    Without `groups`, the samples keep the groups that the table gives them.
    """
    table = review.table
    assert table
    path, modes = Path(table.name), ion_modes(review)
    if len(modes) != 1:
        cause = "a study has one polarity; give --ion-mode positive or negative"
        raise InputError(cause, source=table.name)
    takes_all = groups is None
    groups = groups or Groups({each.name: each.group for each in table.samples}, [], [])
    metadata = describe(review, modes, groups.of_sample)
    features = list(report_features(review, review.features))
    for feature in features:
        metadata.include(feature)
    runs = [
        SampleRun(
            Sample(each.name, each.name, groups.of_sample[each.name], path),
            run.file,
            table.abundance_unit,
            is_compared=takes_all or bool(groups.of_sample[each.name]),
        )
        for each, run in zip(table.samples, metadata.assays, strict=True)
    ]
    assay = Assay(path, modes[0], assignment_file(path), [run.sample for run in runs], [])
    spectra = {
        position: [review.result(each)[0]]
        for position, each in enumerate(review.features)
        if each.name
    }
    return Study(
        assay, runs, features, metadata, counts, groups.warnings, groups.notes, spectra=spectra
    )
