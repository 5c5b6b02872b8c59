"""Second-order standardization, after Wang and Kowalski (1993): N1 = A N2 B.

Importing this package marks its stored parts and needs no scipy; ``fitting`` does.
"""

from assaycal.runs.standardization.mapping import RunTransform

__all__ = ["RunTransform"]
