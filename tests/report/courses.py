"""A simulated time course in two groups."""

import numpy as np
from helpers import study

COURSES_DIFFER = {"design": "~ group * ns(hours, 2)", "term": "group:hours"}


def time_course():
    """The first 40 features rise with time in group A alone."""
    table, sheet = study(n=32, factors=2)
    sheet["hours"] = np.repeat([0, 2, 8, 24], 8)
    table.iloc[:40] += (sheet["hours"] / 8 * (sheet["group"] == "A")).to_numpy()
    return table, sheet
