"""The names and default constants of the estimators. Free of numpy, so that start-up can use it."""

BP_METHODS: tuple[str, ...] = ("max-amplitude", "model-fit", "notch")
DEFAULT_BP_METHOD = "max-amplitude"

# Shares of the largest oscillation at systolic and at diastolic pressure: the usual pair, as in
# BioMed Research International 2017, article 5201069.
SYSTOLIC_RATIO = 0.5
DIASTOLIC_RATIO = 0.7
