"""Times whole Fortran functions over arrays, in exprlift and compiled by gfortran -O3.

Needs gfortran, and exprlift built in release mode. The first line of each file in `functions` gives
the ranges of its inputs. Results are checked before they are timed, on one thread.
"""

import ctypes
import statistics
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from timing import Call, print_heading, print_row, race

import exprlift

ROWS = 100_000
FLAGS = "-O3 -march=native -ffp-contract=off -std=legacy -fno-semantic-interposition -shared -fPIC"


def with_gfortran(file: Path, inputs: dict[str, NDArray[np.float64]]) -> Call:
    """The function in a loop over the rows, in one file so that it can be inlined."""

    def arrays(subscript: str) -> str:
        return ", ".join(f"{name}_{subscript}" for name in inputs)

    driver = f"""
      SUBROUTINE EACH(N, OUT, {arrays("")})
      DOUBLE PRECISION OUT(N), {file.stem}, {arrays("(N)")}
      DO I = 1, N
         OUT(I) = {file.stem}({arrays("(I)")})
      END DO
      END
"""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "each.f").write_text(file.read_text() + driver)
        command = ["gfortran", *FLAGS.split(), "each.f", "-o", "each.so"]
        subprocess.run(command, cwd=folder, check=True)
        each = ctypes.CDLL(f"{folder}/each.so").each_
    out = np.empty(ROWS)
    pointers = [ctypes.c_void_p(array.ctypes.data) for array in [out, *inputs.values()]]
    return lambda: (each(ctypes.byref(ctypes.c_int(ROWS)), *pointers), out)[1]


def main() -> None:
    print_heading("ns a row", "gfortran", "exprlift", "gfortran / exprlift")
    ratios = []
    for file in sorted(Path(__file__).with_name("functions").glob("*.f")):
        source, random = file.read_text(), np.random.default_rng(1)
        ranges = [part.split() for part in source.splitlines()[0].split("INPUTS")[1].split(",")]
        inputs = {name: random.uniform(float(low), float(high), ROWS) for name, low, high in ranges}
        formula = exprlift.compile(source, dialect="fortran")
        calls: dict[str, Call] = {
            "gfortran": with_gfortran(file, inputs),
            "exprlift": partial(formula, inputs, out=np.empty(ROWS), threads=1),
        }
        np.testing.assert_allclose(calls["exprlift"](), calls["gfortran"](), rtol=1e-9, atol=1e-11)
        theirs, ours = (1e9 * seconds / ROWS for seconds in race(calls).values())
        ratios.append(theirs / ours)
        print_row(file.stem, [theirs, ours, theirs / ours])
    print(f"\ngeometric mean {statistics.geometric_mean(ratios):.2f}, worst {min(ratios):.2f}")


if __name__ == "__main__":
    main()
