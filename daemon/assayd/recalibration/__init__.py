"""Recalibration on request: build candidates in another process, gate them, then swap.

``runner``, the way in, starts a ``job``, whose ``child`` builds the ``candidates`` and asks the ``gate``.
"""
