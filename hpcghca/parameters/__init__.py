"""The parameters that users type, each declared once, and the readers of their values.

Both programs build their flags from these, so nothing here loads numpy before it is needed.
"""
