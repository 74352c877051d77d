"""With which gains, and up to which reaction time, can a stick of 1 m and 1 kg be balanced on a finger?"""

import sys

import numpy as np

import distmoo as dm


def characteristic(z: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    delay, A, B = parameters
    return z * z - 6 * 9.81 + 6 * (A * z + B) * np.exp(-delay * z)


def main(path: str = "stick_balancing.png", depth: int = 15) -> None:
    region = dm.stability_region(characteristic, {"delay": (0, 0.2), "A": (0, 10), "B": (8, 24)}, int(depth))
    print(region)
    print(f"It stays up with a delay of {(region.boxes.centers - region.boxes.radii)[:, 0].max():.3f} s.")
    region.plot(path)


if __name__ == "__main__":
    main(*sys.argv[1:])
