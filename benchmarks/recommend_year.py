"""A year of `recommend` against a year of `compare`, on two cores."""

from harness import CORES, H2FID, benchmark, header, measure, row, warm_up

with benchmark(__doc__, ["pem", "soe"], tolerance="in percent; by default 0.5") as given:
    header("Plant", "compare, s", "recommend, s", "Ratio", "GB", "Recommended")
    for plant in given.rows:
        warm_up("--plant", plant, "--fit", "tuned,tuned-curve")
        options = (given.prices, "--plant", plant, "--hydrogen-price", 2.5, "--json")
        options += ("--tolerance", given.tolerance or 0.5)
        baseline, search = (
            measure(*H2FID, command, *options, cores=CORES[:2])
            for command in ("compare", "recommend")
        )
        chosen = search.document["recommended"]
        row(
            *(plant, f"{baseline.seconds:.1f}", f"{search.seconds:.1f}"),
            *(f"{search.seconds / baseline.seconds:.1f}", f"{search.gigabytes:.2f}"),
            f"{chosen['segments']} {chosen['fit']}" if chosen else "none",
        )
