"""The figures of a calibration or a validation as a page shows them: named in words, a property a column."""

from collections.abc import Mapping

from assaycal.calibration.calibration import Calibration
from assaycal.fitting.validation import Validation
from assayd.reports import summary
from assayd.reports.page import Section
from assayd.reports.tables import Table

_NAMES = {
    "n": "Spectra",
    "rmsecv": "Typical error of left-out samples (RMSECV)",
    "relative_rmsecv": "The same, in % of the mean value",
    "rmsec": "Typical error of the fit itself (RMSEC)",
    "rmsep": "Typical error (RMSEP)",
    "relative_rmsep": "The same, in % of the calibration's mean value",
    "rse": "Relative standard error in % (RSE)",
    "bias": "Mean error (bias)",
    "sep": "Scatter of the errors (SEP)",
    "slope": "Slope of predicted on reference",
    "intercept": "Intercept of that line",
    "r": "Correlation (R)",
    "coverage": "Share inside the 95% interval",
    "suspect": "Suspect results",
}

TERMS = Section(
    "Terms",
    [
        Table(
            (),
            [
                ("Reference", "The lab's value for a sample."),
                ("Error", "Predicted less reference. The typical error is its root mean square."),
                ("Cross-validated", "Each sample is judged by a model that was built without it."),
                ("Factor", "A pattern in which the spectra vary. A score is its amount in one spectrum."),
                ("T2", "How far a spectrum's scores are from the usual: known patterns, in odd amounts."),
                ("Q", "How much of a spectrum the factors leave unexplained: something new, or noise."),
                ("Suspect", "T2 or Q is over its limit, a peak is in doubt, or the value is out of range."),
            ],
        )
    ],
)


def of_calibration(calibration: Calibration) -> Table:
    return _table(
        {summary.titled(model): summary.figures_of(model) for model in calibration.models},
        "All but RMSEC are cross-validated, except for an imported model.",
    )


def of_validation(calibration: Calibration, validation: Validation) -> Table:
    figures = summary.validation_json(validation)
    return _table(
        {summary.titled(calibration.model(name)): own for name, own in figures.items()},
        "Suspect results count like the others.",
    )


def _table(columns: Mapping[str, Mapping[str, float]], caption: str) -> Table:
    given = next(iter(columns.values()))
    rows = [(name, *(each[key] for each in columns.values())) for key, name in _NAMES.items() if key in given]
    return Table(("Figure", *columns), rows, caption)
