"""Where `gaitd` and `python -m gaitd` start."""

_INTERRUPTED_STATUS = 130


def start() -> None:
    try:
        from gaitd.cli.main import main

        main()
    except KeyboardInterrupt:  # while the commands were loading
        raise SystemExit(_INTERRUPTED_STATUS) from None


if __name__ == "__main__":
    start()
