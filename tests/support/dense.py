"""Dense random matrices of any size, with chosen singular values."""

import numpy as np


def gaussian(generator, shape, dtype):
    z = generator.standard_normal((*shape, 2))
    return z @ [1, 1j] if np.dtype(dtype).kind == "c" else z[..., 0]


def with_values(seed, shape, values, dtype=np.float64):
    generator = np.random.default_rng(seed)
    u, v = (np.linalg.qr(gaussian(generator, (side, len(values)), dtype))[0] for side in shape)
    return (u * values @ v.conj().T).astype(dtype)
