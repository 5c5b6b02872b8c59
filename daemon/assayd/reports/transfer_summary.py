"""What there is to say about a transfer, as tables that a page and a terminal show alike."""

from assaycal import TransferResult
from assaycal.transfer.figures import own_error
from assaycal.transfer.scoring.forecast import Forecast
from assayd.reports.summary import titled
from assayd.reports.tables import Table, shown


def method_table(result: TransferResult) -> Table:
    rows = [("Method", result.method), ("Standards", str(len(result.evidence.samples)))]
    rows += [(key.replace("_", " "), shown(value)) for key, value in result.settings.items()]
    return Table((), rows)


def errors_table(result: TransferResult) -> Table:
    after = "After (left out)" if result.cross_validated else "After (not cross-validated)"
    return Table(
        ("RMSEP on the standards", "Before", after, "Primary's own"),
        [
            (
                titled(model),
                result.error_before[model.name],
                result.error_after[model.name],
                own_error(model, float("nan")),
            )
            for model in result.calibration.primary.models
        ],
        "RMSEP is the typical distance of a result from the reference value, and the primary is the "
        "instrument that the calibration was built on. "
        "Each standard is predicted by a transfer that was fitted without it, so the error after is a fair "
        "one. It rests on few samples: with ten it may be a third too high or too low."
        if result.cross_validated
        else "",
    )


def forecast_table(name: str, forecast: Forecast) -> Table:
    columns = {
        f"Forecast for {name}: standards": forecast.counts,
        "Error on them": forecast.on_standards.tolist(),
        "On left-out ones": forecast.left_out.tolist(),
        **({"Latent variables": forecast.factors} if forecast.factors else {}),
    }
    return Table(tuple(columns), list(zip(*columns.values(), strict=True)))


def transfer_text(result: TransferResult) -> str:
    parts = [method_table(result).as_text()]
    parts += [
        f"{forecast_table(name, forecast).as_text()}\nVerdict for {name}: {forecast.verdict}."
        for name, forecast in result.forecasts.items()
    ]
    return "\n\n".join([*parts, errors_table(result).as_text()])
