"""From tallies to estimates with errors and cautions (docs/estimators.md).

A constant that is marked "calibrated" was chosen on the systems 0 to 2,399 of tests/calibration,
which then judged it on others.
"""
