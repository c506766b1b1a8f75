"""All that MassBank would refuse in a record that the format's own checks have passed."""

from massfed.validation.inspection import SAVE_ANEW, Inspection
from massfed.validation.massbank.compound import check_compound
from massfed.validation.massbank.lines import check_accession, check_lines
from massfed.validation.massbank.tables import check_exact_mass, check_tables


def check_for_massbank(record: Inspection) -> None:
    """Report what MassBank would refuse. Run it after the format's checks, to repeat none."""
    check_accession(record)
    if b"\r\r\n" in record.record.data:
        message = "lines end in two carriage returns, which MassBank reads as blank lines"
        record.report("massbank-blank", record.first_line, message, SAVE_ANEW)
    if record.record.deprecated is None:
        check_lines(record)
        check_compound(record)
        check_exact_mass(record)
        check_tables(record)
