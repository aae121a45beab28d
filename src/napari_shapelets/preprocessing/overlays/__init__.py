"""What an instrument or an author has drawn on a picture: info bars, frames, lettering and insets.

In: one grey frame.
Out: the places to leave out; `find.py` gathers the borders and scale boxes, which a stack shares.
"""
