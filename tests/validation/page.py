"""The tables of docs/validation.md, which sit between a case's two marker lines."""

import re

from validation.survey import is_missed

OTHERS = {"brownian": "plain BD", "published": "published", "radial": "radial"}


def error_text(case, record):
    deviation, error = case.worst(record.outcome.judged)
    if case.relative:
        text = f"{100 * deviation:+.1f} ± {100 * error:.1f}%"
    else:
        text = f"{deviation:+.4f} ± {error:.4f}"
    return text.replace("-", "−")


def _cell(case, record):
    if record is None:
        return ""
    return (
        f"**{error_text(case, record)}**" if is_missed(case, record) else error_text(case, record)
    )


def table(case, records):
    others = [method for method in OTHERS if any(record.method == method for record in records)]
    rows = [["problem", "τ", "error", *(OTHERS[method] for method in others), "auto τ", "error"]]
    rows.append(["---"] * len(rows[0]))
    for problem in case.problems:
        own = [record for record in records if record.problem == problem.name]
        auto = next(record for record in own if record.role == "auto")
        fixed = {one.method: one for one in own if one is not auto and one.dt == problem.dt}
        cells = [_cell(case, fixed.get(method)) for method in ("default", *others)]
        name = problem.name.replace("inf", "∞")
        rows.append([name, f"{problem.dt:g}", *cells, f"{auto.dt:.3g}", _cell(case, auto)])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def with_table(text, case, records):
    start, end = f"<!-- table: {case.name} -->\n", "<!-- end -->"
    text, found = re.subn(
        f"{start}.*?{end}", lambda _: f"{start}\n{table(case, records)}\n{end}", text, flags=re.S
    )
    if not found:
        raise ValueError(f"the page has no place for a table; add {start.strip()} and {end}")
    return text
