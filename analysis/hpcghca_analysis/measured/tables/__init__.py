"""The reader of tables as people save them: sources → table → roles → points → checks → curves."""
