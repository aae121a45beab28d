"""Single dots and lines: where they are, how large, and how rough.

In: one frame of a `PreparedImage`, and its `FrameStructure`.
Out: tables of dots and vacancies, or of the edges of lines.
"""
