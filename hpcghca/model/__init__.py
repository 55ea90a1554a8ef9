"""The model in plain form: its parameters, rule, random stream and scales."""
