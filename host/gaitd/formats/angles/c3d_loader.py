"""A program: writes the angles of the C3D file that it is given to standard output, as .npz."""

import io
import os
import sys
from contextlib import suppress

_MEMORY_BYTES, _MEMORY_PER_FILE_BYTE = 1 << 30, 80


def main(path: str) -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each thread would reserve some of the memory allowed below
    import ezc3d
    import numpy as np

    if sys.platform == "linux":  # a damaged count can ask for all the memory there is
        import resource

        most = _MEMORY_BYTES + _MEMORY_PER_FILE_BYTE * os.path.getsize(path)
        with suppress(ValueError):  # the limit is lower already
            resource.setrlimit(resource.RLIMIT_DATA, (most, most))
    file = ezc3d.c3d(path)
    group, points = file["parameters"]["POINT"], file["data"]["points"]
    labels, page = list(group["LABELS"]["value"]), 2
    while f"LABELS{page}" in group:  # a parameter holds 255 at most
        labels += group[f"LABELS{page}"]["value"]
        page += 1
    angles = [at for at, label in enumerate(labels[: points.shape[1]]) if "angle" in label.lower()]
    content = io.BytesIO()
    np.savez(
        content,
        labels=np.array([labels[at] for at in angles], str),
        points=points[:3, angles].T.astype(np.float32),  # frame, label, component
        rate_hz=file["header"]["points"]["frame_rate"],
        unit="".join(group["ANGLE_UNITS"]["value"][:1]) if "ANGLE_UNITS" in group else "",
    )
    sys.stdout.buffer.write(content.getvalue())


if __name__ == "__main__":
    main(sys.argv[1])
