import numpy as np
import pytest

import assaycal
from assaycal import CalibrationError, SampleSet, SpectrumError
from tests.calibration.blends import X, blends


def test_a_mask_takes_the_rows_that_it_marks():
    data = blends()
    rich = data.references["fat"] > 5
    np.testing.assert_array_equal(data.take(rich).references["fat"], data.references["fat"][rich])


def test_joined_sets_without_ids_have_no_replicates():
    part = SampleSet.from_arrays(X, np.ones((2, len(X))))
    assert (part + part).samples == ("1", "2", "3", "4")


def test_unnamed_references_and_unknown_kinds_are_refused():
    with pytest.raises(SpectrumError, match="need a name"):
        SampleSet.from_arrays(X, np.ones((2, len(X))), np.ones(2))
    with pytest.raises(CalibrationError, match="not a known kind"):
        assaycal.fit(blends(y_kind="%T"))
