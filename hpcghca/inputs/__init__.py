"""What users give: options, each declared once, and run files and tables.

Both programs build their flags from the options, so those load numpy only when it is needed.
"""
