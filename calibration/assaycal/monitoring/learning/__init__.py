"""What lab values teach about a running calibration: its interval, its outlier limits and a correction.

`learn.learn` makes a `lesson.Lesson`, which is all that is needed to apply it.
"""
