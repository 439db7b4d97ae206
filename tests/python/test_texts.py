"""Columns of text, in each way that they can lie. Whole blocks take other paths than rows."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from checks import WRITABLE_LAYOUTS, failure
from exprlift import evaluate

VOCABULARIES = {
    "short": ["", " ", "a", "a ", "a\0b", "online", "onlinE", "wholesale", "wholesale  "],
    "long": [
        "Lyon",
        "Buenos Aires",
        "Buenos Aires, Argentina",
        "Buenos Aires, Argentinx",
        "x" * 70,
    ],
    "accented": ["Malmö", "Lyon", "São Paulo, Brazil", "São Paulo, Brazil "],
    "beyond Latin-1": ["Łódź", "Lyon", "São Paulo, Brazil", "東京都千代田区"],
}
FORMS = {
    "offsets": pa.array,
    "large offsets": lambda texts: pa.array(texts, pa.large_string()),
    "views": lambda texts: pa.array(texts, pa.string_view()),
    "scattered views": lambda texts: pl.Series(np.repeat(texts[::-1], 20).tolist())[::-20],
    "pandas": pd.Series,
    "objects": lambda texts: np.array(texts, object),
    **{
        f"U {name}": lambda texts, lay=lay: lay(np.array(texts))
        for name, lay in WRITABLE_LAYOUTS.items()
    },
}


@pytest.mark.parametrize("vocabulary", VOCABULARIES)
@pytest.mark.parametrize("form", FORMS)
def test_texts_are_read_and_compared_as_python_does(form, vocabulary, random):
    words = VOCABULARIES[vocabulary]
    texts = [words[index] for index in random.integers(len(words), size=1500)]
    inputs = {"s": FORMS[form](texts)}
    assert evaluate("s", inputs).tolist() == texts
    for word in words:
        inputs["w"] = word
        assert evaluate("w <> s", inputs).tolist() == [text != word for text in texts]
        padded = [text.rstrip(" ") == word.rstrip(" ") for text in texts]
        if vocabulary == "beyond Latin-1":
            failure("domain", "s = w", inputs, dialect="ecl")
        else:
            assert evaluate("s = w", inputs, dialect="ecl").tolist() == padded


def views(*fields, data):
    buffers = [None, pa.py_buffer(np.array(fields, "<u4")), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string_view(), len(fields), buffers)


@pytest.mark.parametrize(
    "view",
    [(1, 0xFF, 0, 0), (13, 0, 0, 0), (14, 0, 0, 1), (14, 0, 0, 40)],
    ids=["no UTF-8", "ends inside a character", "starts inside one", "outside the buffer"],
)
def test_a_view_that_is_no_string_fails_its_own_row(view):
    column = views((40, 0, 0, 0), view, data="é".encode() * 20)
    assert failure("input", "Len(s)", {"s": column}, dialect="freebasic").row == 1


def test_a_lone_surrogate_fails_its_own_row():
    assert failure("type", "s", {"s": np.array(["a", "\ud800"])}).row == 1
