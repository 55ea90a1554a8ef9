"""Random runs against truths that were found without their estimates (docs/estimators.md).

It uses the public functions alone, so it can also judge an earlier release.
"""
