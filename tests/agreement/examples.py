"""The worked examples of two papers."""

from pwvtui.agreement.results import Reading

# Bland and Altman, Lancet 1986;i:307: peak flow, twice with a Wright meter and twice with a mini Wright.
PEAK_FLOW = [
    *((494, 490, 512, 525), (395, 397, 430, 415), (516, 512, 520, 508), (434, 401, 428, 444)),
    *((476, 470, 500, 500), (557, 611, 600, 625), (413, 415, 364, 460), (442, 431, 380, 390)),
    *((650, 638, 658, 642), (433, 429, 445, 432), (417, 420, 432, 420), (656, 633, 626, 605)),
    *((267, 275, 260, 227), (478, 492, 477, 467), (178, 165, 259, 268), (423, 372, 350, 370)),
    (427, 421, 451, 443),
]

# Shrout and Fleiss, Psychol Bull 1979;86:420: six targets, four judges.
JUDGES = [(9, 2, 5, 8), (6, 1, 3, 2), (8, 4, 6, 8), (7, 1, 2, 6), (10, 5, 6, 9), (6, 2, 4, 7)]

AORTA = "carotid-femoral"


def readings(rows, observers):
    """One subject a row, one of `observers` a column. "-" skips a column, `...` a cell; None is rejected."""
    return [
        Reading(f"S-{number:02}", observer, AORTA, value)
        for number, row in enumerate(rows, 1)
        for observer, value in zip(observers, row, strict=True)
        if observer != "-" and value is not ...
    ]
