"""Where `gaitd` and `python -m gaitd` start."""

import gc

_INTERRUPTED_STATUS = 130
_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # at the usual 700, a tenth of the start goes on searching modules for cycles


def start() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        from gaitd.cli.main import main

        main()
    except KeyboardInterrupt:  # while the commands were loading
        raise SystemExit(_INTERRUPTED_STATUS) from None
    finally:
        gc.freeze()  # or Python would search everything for cycles once more as it exits


if __name__ == "__main__":
    start()
