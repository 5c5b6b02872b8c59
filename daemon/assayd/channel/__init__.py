"""A channel: from a source's readings to recorded, judged measurements, and the view that results.

Start at `pipeline`, which is one measurement's way. `recorder` stores its outcome, and `view` and `state` say
what may be published.
"""
