"""Run the validation suite and redraw docs/validation.md. Exits with 1 if a bar is missed."""

import argparse
import sys
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
DOCS = HERE.parents[1] / "docs"
if __name__ == "__main__":
    sys.path[0] = str(HERE.parent)

from validation import figures, page  # noqa: E402
from validation.catalogue import CASES  # noqa: E402
from validation.survey import is_missed, load, save, survey  # noqa: E402


def parse(arguments):
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}; all by default")
    add("--redraw", action="store_true", help="judge and draw the saved numbers, and run nothing")
    add("--seed", type=int, default=1)
    add("--results", type=Path, default=HERE / "results", help="the folder of saved numbers")
    add("--docs", type=Path, default=DOCS, help="the folder for validation.md and images/")
    options = parser.parse_args(arguments)
    for name in options.cases or CASES:
        if name not in CASES:
            parser.error(f"there is no case {name!r}; choose from {', '.join(CASES)}")
        if options.redraw and not (options.results / f"{name}.jsonl").exists():
            parser.error(f"{options.results} has no numbers for {name}; run it without --redraw")
    return options


def describe(case, record):
    verdict = "MISSED" if is_missed(case, record) else "" if record.role == "sweep" else "met"
    if record.outcome.overlaps:
        verdict += f" ({record.outcome.overlaps} overlaps)"
    how = "auto" if record.role == "auto" else record.method
    error = page.error_text(case, record).replace("−", "-").replace("±", "+/-")
    return f"{case.name:17}{record.problem:36}{how:10}dt {record.dt:<9.3g}{error:21}{verdict}"


def publish(case, records, docs):
    (docs / "images").mkdir(parents=True, exist_ok=True)
    figures.draw(case, records, docs / "images" / f"validation-{case.name}.png")
    target = docs / "validation.md"
    text = (target if target.exists() else DOCS / target.name).read_text(encoding="utf-8")
    target.write_text(page.with_table(text, case, records), encoding="utf-8")


def main(arguments=None):
    options, missed = parse(arguments), []
    for case in map(CASES.get, options.cases or CASES):
        path, records = options.results / f"{case.name}.jsonl", []
        for record in load(path) if options.redraw else survey(case, options.seed):
            print(describe(case, record), flush=True)
            records.append(record)
        if not options.redraw:
            options.results.mkdir(parents=True, exist_ok=True)
            save(records, path)
        publish(case, load(path), options.docs)
        missed += [describe(case, record) for record in records if is_missed(case, record)]
    print(f"\n{len(missed)} missed, in {time.process_time():.0f} s of CPU", *missed, sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
