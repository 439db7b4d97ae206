"""What was written or pickled with the first release gives what it gave then."""

import base64
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import exprlift

CASES = json.loads(Path(__file__).with_name("released.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["code"])
def test_released_code_and_pickles(case):
    x, n = np.array([3.0, 5.0, 0.0]), np.array([7, -7, 2])
    names = {"exprlift": exprlift, "np": np, "x": x, "n": n}
    if "pickle" in case:
        names["formula"] = pickle.loads(base64.b64decode(case["pickle"]))
    assert repr(eval(case["code"], names)) == case["gives"]
