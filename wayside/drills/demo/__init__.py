"""`wayside demo`: an invented railway on a drill's server.

`trains.py` invents what the detectors send, and `staff.py` what the posts report. `history.py`
writes a month of both into the register, `live.py` plays them live, and `show.py` runs it all.
"""
