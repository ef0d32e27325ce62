import numpy as np
import rasterio


def assert_same_k(folder, other):
    for name in ("k_male.tif", "k_female.tif"):
        with rasterio.open(folder / name) as mine, rasterio.open(other / name) as theirs:
            assert np.isfinite(mine.read(1)).sum() > 100 and mine.transform == theirs.transform
            np.testing.assert_array_equal(mine.read(), theirs.read())
