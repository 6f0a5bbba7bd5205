"""A year of `compare` with a heat source or sink against the same plant without, on two cores."""

from harness import CORES, H2FID, benchmark, header, measure, row, warm_up

SOURCE = "[heat_source]\ncapacity_mw = 2\n"
SINK = "[heat_sink]\nprice_per_mwh = 25\ncapacity_mw = 1\nmin_temperature_k = 343\n"
CASES = {
    "backup": ("soe", "high", SOURCE),
    "no-backup": ("soe", "high", SOURCE + "backup = false\n"),
    "sink": ("pem", "none", SINK),
}

with benchmark(__doc__, list(CASES)) as given:
    header("Heat", "Without, s", "With, s", "Ratio", "GB", "Gap, %")
    for name in given.rows:
        plant, heat, sections = CASES[name]
        (site := given.folder / "site.toml").write_text(sections)
        runs = []
        for on_site in ((), ("--site", site)):
            options = ("--plant", plant, "--heat", heat, "--hydrogen-price", 3, *on_site)
            warm_up(*options)
            command = (*H2FID, "compare", given.prices, *options, "--json")
            runs.append(measure(*command, cores=CORES[:2]))
        plain, found = runs
        row(
            *(name, f"{plain.seconds:.1f}", f"{found.seconds:.1f}"),
            *(f"{found.seconds / plain.seconds:.1f}", f"{found.gigabytes:.2f}"),
            f"{found.document['optimum']['gap_percent']:.3f}",
        )
