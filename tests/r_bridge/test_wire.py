import json

import numpy as np
import pandas as pd
import pytest

from pybcdm.r_bridge import wire


def sent(value):
    blocks = []
    return json.loads(json.dumps(wire.encode(value, blocks))), blocks


def test_a_table_keeps_its_values_and_types():
    table = pd.DataFrame(
        {
            "double": [0.1 + 0.2, np.nan, np.inf],
            "integer": pd.array([1, None, -5], "Int64"),
            "logical": pd.array([True, False, None], "boolean"),
            "text": pd.Series(np.array(["NA", None, "é"], object)),
            "factor": pd.Categorical(["b", None, "a"], ["b", "unused", "a"], ordered=True),
        }
    )
    node, blocks = sent(table)
    pd.testing.assert_frame_equal(wire.decode({**node, "rows": 3}, blocks), table, check_exact=True)


@pytest.mark.parametrize(
    ("ids", "kind"),
    [
        ([1, 2**31 - 1], "integer"),
        ([1, -(2**31)], "double"),
        ([2**53, 2**53 + 1], "character"),
        ([1, "a"], "character"),
    ],
)
def test_ids_that_r_cannot_hold_as_integers_stay_apart(ids, kind):
    node, blocks = sent(pd.Series(ids))
    assert node["type"] == kind
    assert list(map(str, wire.decode(node, blocks))) == list(map(str, ids))


def test_na_is_not_taken_for_an_option_left_out():
    assert np.isnan(wire.decode(*sent(pd.array([None], "Int64"))))


def test_a_matrix_goes_column_by_column():
    node, blocks = sent(np.arange(6).reshape(2, 3))
    assert node["dim"] == [2, 3]
    assert np.frombuffer(blocks[0], "<f8").tolist() == [0, 3, 1, 4, 2, 5]
