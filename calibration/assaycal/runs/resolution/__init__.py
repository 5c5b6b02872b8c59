"""Curve resolution: measuring an analyte in a run that also holds peaks that were never calibrated.

``learning`` finds each ``analyte`` in the standards, ``measuring`` measures one in a run, the ``resolver``
makes that an amount, and ``parts`` takes a run apart for people to look at. Only calibrating needs scipy.
"""
