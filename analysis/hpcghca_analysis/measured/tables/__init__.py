"""The reader of tables as people save them: sheets → header → layout → curves."""
