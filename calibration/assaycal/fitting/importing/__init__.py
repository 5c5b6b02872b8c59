"""Calibrations from models that were fitted elsewhere: a regression `vector`, or scikit-learn's `estimators`.

An import that differs from its source in a detail of preprocessing gives plausible wrong numbers, which no
outlier limit shows. So each is put to the `proof`, and one without evidence says that it is unproven.
"""
