"""The estimates from tallies, with their errors and cautions (docs/estimators.md).

A constant that is marked "calibrated" was chosen on 4,800 random systems of tests/calibration,
which then judged it on others.
"""
