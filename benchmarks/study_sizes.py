"""Ten sizes of a curve plant for a year on wind, scored, against one `compare`, on two cores."""

from harness import CORES, H2FID, benchmark, header, measure, row, write_curve_plant

OPTIONS = {
    "plant": "a curve plant with an [investment]; by default a made-up one",
    "site": "a site file; by default 30 MW of made-up wind",
    "sizes": "in MW; by default 3 to 30",
}
ROWS = {"scored": (), "no-break-even": ("--no-break-even",)}

with benchmark(__doc__, list(ROWS), **OPTIONS) as given:
    if not (plant := given.plant):
        plant = write_curve_plant(given.folder / "plant.toml")
        plant.write_text(
            f"{plant.read_text()}[investment]\ncapex = 13e6\nlifetime_hours = [60e3, 80e3]\n"
        )
    if not (site := given.site):
        (site := given.folder / "site.toml").write_text(
            '[[renewable]]\nprofile = "synthetic-wind"\ncapacity_mw = 30\n'
            '[grid]\nimports = "never"\n'
        )
    case = (given.prices, "--plant", plant, "--site", site, "--hydrogen-price", 4, "--json")
    sizes = given.sizes or ",".join(str(3 * n) for n in range(1, 11))
    baseline = measure(*H2FID, "compare", *case, cores=CORES[:2], repeats=2)  # The first compiles.

    header("Study", "compare, s", "study, s", "Ratio", "GB", "Best size, MW")
    for name in given.rows:
        words = (*H2FID, "study", *case, "--rated-power-mw", sizes, "--score", *ROWS[name])
        study = measure(*words, cores=CORES[:2])
        times = (f"{x:.1f}" for x in (baseline.seconds, study.seconds))
        ratio, best = study.seconds / baseline.seconds, study.document["sizing"][0]["best_mw"]
        row(name, *times, f"{ratio:.2f}", f"{study.gigabytes:.2f}", best)
