"""Training drills: scenarios in data files, played against a real server of their own.

`scenario.py` is the format, `player.py` drives the API, and `stage.run` sets up the server.
"""
