"""The least that a simulation can cost: draw cwroc's random numbers and write as many bytes.

Usage: floor.py DRAWS COLUMNS OUTPUT
"""

import os
import sys
from pathlib import Path

import numpy as np

BLOCK = 32768


def main(draws: int, columns: int, output: Path) -> None:
    rng = np.random.Generator(np.random.PCG64DXSM(0))
    block = np.ones((columns, BLOCK))
    with output.open("wb", buffering=0) as file:
        for start in range(0, draws, BLOCK):
            rng.standard_normal(out=block[:4])
            rng.random(out=block[4:7])
            file.write(block.ravel()[: columns * min(BLOCK, draws - start)].data)
        os.fsync(file)  # as cwroc does before it calls a file complete


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3]))
