"""How time and memory grow with hours, replicas and buses."""

from collections.abc import Iterator

from benchmarks.measuring import Row, case, command


def rows() -> Iterator[Row]:
    for name, longest in (("two-rings", 366), ("case118", 31)):
        day = command("run", case(name), repeats=3)
        yield day.row(f"1 day, {name}")
        for days in (10, longest):
            usage = command("run", case(name), settings={"time.hours": 24 * days})
            yield usage.row(f"{days} days, {name}", "1 day", day.seconds)
    for replicas in (4, 16, 64):
        study = command("study", case("case118"), f"--replicas={replicas}")
        yield study.row(f"{replicas} replicas, case118", "1 day", day.seconds)
    for name in ("case30", "case300", "case_ACTIVSg500"):
        yield command("run", case(name)).row(f"1 day, {name}", "case118", day.seconds)
