"""A simulated study in which ids, symbols, levels, samples and columns try to be markup."""

from helpers import study

IDS = [
    "<img src=x onerror=alert(1)>",
    "</script><b>",
    r"$\frac{$",
    "a &amp; b %{x}",
    "<a href='//a.invalid'>基",
]
LEVELS = [r"$\x$", "<i>B", "C"]
SAMPLE, COLUMN = "<b>s0<br>", "<u>batch"
NONE = None, "NA"


def hostile_study():
    table, sheet = study(factors=2, changed=40, shift=5, levels="ABC", n=30)
    sheet["group"] = sheet["group"].map(dict(zip("ABC", LEVELS, strict=True)))
    table.iloc[:10:2, ::3] += 3
    symbols = [
        "<b>SYM0",
        *(f"SYM{row}" if row % 2 else NONE[row % 4 // 2] for row in range(1, len(table))),
    ]
    table = table.rename(dict(zip(table.index[:10:2], IDS, strict=True)), axis=0)
    table = table.rename({"s0": SAMPLE}, axis=1).assign(**{"<u>": "</td>", "Gene names": symbols})
    return table, sheet.rename({"s0": SAMPLE}, axis=0).rename({"batch": COLUMN}, axis=1)
