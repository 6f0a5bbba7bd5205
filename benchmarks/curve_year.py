"""A year of `compare` on a curve plant, optimum included, against a year of `dispatch` on `pem`."""

from harness import CORES, H2FID, benchmark, header, measure, row, write_curve_plant

with benchmark(__doc__, ["year"], plant="a curve plant; by default a made-up one") as given:
    plant = given.plant or write_curve_plant(given.folder / "plant.toml")
    options = (given.prices, "--hydrogen-price", 2.5, "--segments", "1,4,9", "--json")
    baseline, curve = (  # The fastest run is one with the kernels compiled.
        measure(*H2FID, *command, *options, cores=CORES[:2], repeats=3)
        for command in (["dispatch"], ["compare", "--plant", plant])
    )
    header("dispatch on pem, s", "compare on a curve plant, s", "Ratio", "GB", "Gap, %")
    row(
        *(f"{baseline.seconds:.1f}", f"{curve.seconds:.1f}"),
        *(f"{curve.seconds / baseline.seconds:.2f}", f"{curve.gigabytes:.2f}"),
        f"{curve.document['optimum']['gap_percent']:.4f}",
    )
