"""The model in plain form: its rules, geometries and random stream."""
