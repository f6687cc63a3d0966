"""Write the simulated pump station's two files into the current folder, as if they were exported yesterday.

They stop at 15 October 2025 of the simulation, a week before the bearing of pump P-103 seizes.
"""

import re
from datetime import date, datetime, timedelta
from pathlib import Path

LAST_DAY = date(2025, 10, 15)
DATES = {
    "historian.csv": (r"\d\d/\d\d/\d{4}", "%d/%m/%Y"),
    "work_orders.csv": (r"\d\d \w{3} \d{4}", "%d %b %Y"),
}


def moved(lines, pattern, form):
    shift = date.today() - timedelta(days=1) - LAST_DAY
    for line in lines:
        if not (written := re.search(pattern, line)):
            yield line
        elif (day := datetime.strptime(written[0], form).date()) <= LAST_DAY:
            yield line.replace(written[0], (day + shift).strftime(form))


if __name__ == "__main__":
    if taken := [name for name in DATES if Path(name).exists()]:
        raise SystemExit(f"This folder already has {' and '.join(taken)}, so nothing was written.")
    for name, (pattern, form) in DATES.items():
        lines = Path(__file__).with_name(name).read_text(encoding="utf-8").splitlines(keepends=True)
        Path(name).write_text("".join(moved(lines, pattern, form)), encoding="utf-8")
        print(f"Wrote {name}.")
