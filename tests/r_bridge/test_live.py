import numpy as np
import pandas as pd
import pytest

import pybcdm
from pybcdm.r_bridge import live


def trials_of(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"rating": rng.integers(0, 101, 30), "rt": rng.lognormal(0, 0.4, 30)})
    return pybcdm.load_trials(frame, rating="rating", rt="rt", scale=(0, 100))


def test_the_key_follows_the_content():
    assert live.keep(trials_of(1))[0] == live.keep(trials_of(1))[0] != live.keep(trials_of(2))[0]


def test_an_object_stays_live_until_others_push_it_out_and_then_comes_from_its_bytes():
    first = trials_of(0)
    key, content = live.keep(first)
    assert live.recall(key, None) is first
    for seed in range(1, live.CAPACITY + 1):
        live.keep(trials_of(seed))
    with pytest.raises(live.NotLiveError):
        live.recall(key, None)
    pd.testing.assert_frame_equal(live.recall(key, content).to_frame(), first.to_frame())
