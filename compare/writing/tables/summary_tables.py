"""The tables of each command, from its summary."""

from collections.abc import Sequence

from compare.writing.tables.calibration_table import calibration_table
from compare.writing.tables.error_table import BROKEN_NOTE, FITS, GLOSSARY, results_table, starred
from compare.writing.tables.study_table import study_tables
from compare.writing.tables.table import Table
from compare.writing.wording import Summary, candidate_kind, gap_text, number, sized_plant, subject

_ERRORS = {"regret": ",", "estimation_error": "+,"}


def tables_of(summary: Summary) -> list[Table]:
    match summary["command"]:
        case "study":
            return list(study_tables(summary))
        case "calibrate":  # Release 0.1 fitted only cells, and did not judge the fit.
            return [calibration_table({"kind": "stack", "fits_well": True, **summary})]
        case "fit":
            return [_fits_table(summary)]
        case "recommend":
            return [_candidates_table(summary)]
    return [results_table(summary)]


def _fits_table(summary: Summary) -> Table:
    fits = summary["fits"]
    columns = {
        "Binaries\nper step": ("binaries_per_step", ",g"),
        "Fit error,\nmean %": ("mean_error_percent", ".2f"),
        "Fit error,\nlargest %": ("max_error_percent", ".2f"),
    }
    rows = [
        [str(fit["segments"]), fit["shape"], fit["fit"]]
        + [number(fit.get(key), style) for key, style in columns.values()]
        for fit in fits
    ]
    kinds = sorted({"hydrogen" if fit.get("curve") else "cell power" for fit in fits})
    terms = [f"Fit error: in {' or '.join(kinds)}, over the plant's whole range."]
    terms += _fit_terms(fits)
    footnotes = dict.fromkeys(x for fit in fits for x in fit.get("footnotes") or ())
    headings = ["Segments", "Shape", "Fit", *columns]
    return Table(sized_plant(summary), headings, [rows], 3, list(footnotes), terms=terms)


def _candidates_table(summary: Summary) -> Table:
    every, held_out = summary["candidates"], summary["held_out"]
    shown = [x for x in (*every, *summary["unconfirmed"]) if x["shown"]]
    shown.sort(key=lambda x: x["binaries_per_step"])
    in_percent = all(x[f"{key}_percent"] is not None for x in shown for key in _ERRORS)
    decimals = ".3f" if in_percent and summary["tolerance_percent"] < 0.5 else ".2f"
    unit = "%" if in_percent else summary["currency"]

    def row(candidate: Summary) -> list[str]:
        errors = (
            starred(
                number(candidate[key + "_percent" * in_percent], style + decimals), candidate, key
            )
            for key, style in _ERRORS.items()
        )
        passes = "yes" if candidate["passes"] else "no" if candidate in every else "held-out only"
        passes = "chosen" if candidate == summary["recommended"] else passes
        is_grid = candidate["fit"] in ("edges", "least-squares") and candidate["segments"] > 1
        count = f"{candidate['segments']}" + f" ({candidate['shape']})" * is_grid
        model = f"{count} × {candidate_kind(candidate, every)}"
        return [model, f"{candidate['binaries_per_step']:g}", *errors, passes]

    gap = gap_text({**summary, **held_out})
    headings = ["Segments × fit", "Binaries\nper step", f"Regret, {unit}\n({gap})"]
    headings += [f"Estimation\nerror, {unit}", f"Within\n{summary['tolerance_percent']:g}%"]
    terms = [
        GLOSSARY["regret"],
        "Gap: the most that any schedule could add to the optimum.",
        "Estimation error: claimed − realised.",
        *_fit_terms(every),
        *["Exact step: the temperature is solved in each step, in place of Euler's guess."]
        * any(x["thermal_step"] == "exact" for x in shown),
        *["Ahead: prices that the MILP sees beyond its window."]
        * any(x["lookahead"] for x in shown),
    ]
    tried = len(every) + len(summary["unconfirmed"])
    windows = list(dict.fromkeys(x["window"] for x in every))
    share = f"{len(shown)} of the" if len(shown) < tried else "the"
    notes = [
        f"Errors are on {held_out['days']:.4g} days that tuning did not see; it had "
        f"{held_out['tuning_days']:.4g} others. Shown are {share} {tried} models "
        f"tried{f', all with --window {windows[0]}' if len(windows) == 1 else ''}."
    ]
    notes += [BROKEN_NOTE] * any(x["temperature_violation_k"] for x in shown)
    return Table(subject(summary), headings, [list(map(row, shown))], 1, notes, terms=terms)


def _fit_terms(fits: Sequence[Summary]) -> list[str]:
    return [
        f"Fit '{name}': {x}." for name, x in FITS.items() if any(y["fit"] == name for y in fits)
    ]
