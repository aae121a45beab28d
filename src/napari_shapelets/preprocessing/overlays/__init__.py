"""What an instrument or an author has drawn on a picture: info bars, frames and scale bars.

In: one grey frame.
Out: the places to leave out; `find.py` gathers them.
"""
