"""A year of `details` against a year of `compare`, on two cores."""

from harness import CORES, H2FID, benchmark, header, measure, row, warm_up, write_curve_plant

RULES = "[operation]\nmodules = 4\nmin_down_hours = 2\ncost_per_running_hour = 20\n"

with benchmark(__doc__, ["modules", "pem", "soe"]) as given:
    modules = write_curve_plant(given.folder / "modules.toml")
    modules.write_text(modules.read_text() + RULES)
    header("Plant", "compare, s", "details, s", "Ratio", "GB", "Models")
    for name in given.rows:
        plant = ("--plant", modules if name == "modules" else name)
        warm_up(*plant)
        measure(*H2FID, "details", *plant, "--json", cores=CORES)
        options = (given.prices, *plant, "--hydrogen-price", 2.5, "--json")
        baseline, found = (
            measure(*H2FID, command, *options, cores=CORES[:2])
            for command in ("compare", "details")
        )
        row(
            *(name, f"{baseline.seconds:.1f}", f"{found.seconds:.1f}"),
            *(f"{found.seconds / baseline.seconds:.1f}", f"{found.gigabytes:.2f}"),
            len(found.document["models"]),
        )
