"""The smallest program that `pinvlab audit --command` can drive."""

import struct
import sys

import numpy as np

print("@pinvlab ready 1 example", flush=True)
for line in sys.stdin:
    task, dtype, rows, columns, *words = line.split()
    try:
        if dtype != "float64":
            raise TypeError("only float64 is supported")
        entries = [struct.unpack(">d", bytes.fromhex(word))[0] for word in words]
        a = np.reshape(entries, (int(rows), int(columns)))
        x = np.linalg.pinv(np.asarray_chkfinite(a), rtol=None)
        words = [struct.pack(">d", entry).hex() for entry in x.flat]
        print("@pinvlab ok float64", columns, rows, *words, flush=True)
    except Exception as error:
        print("@pinvlab error", error, flush=True)
