"""Commands about who is stored: people, rename, forget, export and import."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gaitd.cli import options
from gaitd.cli.output import count, print_json, print_table
from gaitd.errors import GaitdError
from gaitd.names import clean_name

if TYPE_CHECKING:
    from gaitd.store import Entry


def people(json: options.Json = False, store: options.StoreFolder = None) -> None:
    """List who is stored, and how much walking there is of each."""
    from gaitd.store import Store

    kept = Store(store)
    groups: dict[tuple[str, str, str], list[Entry]] = defaultdict(list)
    for entry in kept.entries():
        groups[entry.person, entry.sensor, entry.task].append(entry)
    rows = [
        {
            "person": person,
            "sensor": sensor,
            "task": task or None,
            "recordings": len(entries),
            "walking_s": round(sum(entry.walking_s for entry in entries), 1),
            "last_added": entries[-1].added,
        }
        for (person, sensor, task), entries in sorted(groups.items())
    ]
    if json:
        for row in rows:
            print_json(row)
    elif rows:
        print_table(
            ("Person", "Sensor", "Used for", "Recordings", "Walking", "Last added"),
            [
                (person, sensor, task or "identity", recordings, f"{walking_s} s", str(added)[:10])
                for person, sensor, task, recordings, walking_s, added in (row.values() for row in rows)
            ],
        )
    else:
        print(f"Nobody is enrolled in {kept.folder}. Add someone with `gaitd enroll`.")


def rename(
    name: Annotated[str, typer.Argument(metavar="NAME", help="As `gaitd people` lists them.")],
    new_name: Annotated[str, typer.Argument(metavar="NEW", help="A name that nobody else has.")],
    store: options.StoreFolder = None,
) -> None:
    """Change a person's name. Their walks are kept, and events carry the new name at once."""
    from gaitd.daemon.control import reload_daemons
    from gaitd.store import Store

    kept, name, new_name = Store(store), clean_name(name), clean_name(new_name)
    if not kept.rename(name, new_name):
        raise _nobody_called(name, kept.folder)
    reload_daemons(kept.folder)
    print(f"{name}: now called {new_name}")


def forget(
    name: Annotated[str, typer.Argument(metavar="NAME", help="As `gaitd people` lists them.")],
    store: options.StoreFolder = None,
) -> None:
    """Erase a person, and every model made from their walks."""
    from gaitd.daemon.control import reload_daemons
    from gaitd.store import Store

    kept, name = Store(store), clean_name(name)
    if not (erased := kept.forget(name)):
        raise _nobody_called(name, kept.folder)
    reload_daemons(kept.folder)
    print(f"{name}: erased, with {count(erased, 'recording')}")


def export(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file, such as people.gaitd.")],
    names: Annotated[list[str] | None, typer.Argument(metavar="NAME", help="[default: everyone]")] = None,
    store: options.StoreFolder = None,
) -> None:
    """Copy people to a file, as a backup or for another computer."""
    from gaitd.store import Store
    from gaitd.store.transfer import export_people

    entries = export_people(Store(store), file, [clean_name(name) for name in names or ()])
    print(f"{file}: {_amount(entries)}. It is biometric data: keep it private.")


def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="From `gaitd export`.")],
    store: options.StoreFolder = None,
) -> None:
    """Add the people in an exported file.

    Someone with the same name is taken to be the same person. Nothing is replaced or removed.
    """
    from gaitd.daemon.control import reload_daemons
    from gaitd.store import Store
    from gaitd.store.transfer import import_people

    kept = Store(store)
    added, offered = import_people(kept, file)
    reload_daemons(kept.folder)
    print(f"Imported {_amount(added)}" + (f"; {offered - len(added)} already stored" if offered > len(added) else ""))


def _nobody_called(name: str, folder: Path) -> GaitdError:
    return GaitdError(f"nobody called {name!r} is in {folder}; `gaitd people` lists who is")


def _amount(entries: "Sequence[Entry]") -> str:
    people = len({entry.person for entry in entries})
    return f"{count(len(entries), 'recording')} of {people} {'person' if people == 1 else 'people'}"
