"""Which nodes and phones may call the daemon: a file for each, with the hash of a credential that only it holds."""

import hashlib
import hmac
import secrets
import time
from dataclasses import dataclass
from pathlib import Path

from gaitd.errors import GaitdError
from gaitd.private_files import write_private

FOLDER_NAME = "keys"  # in the store
NODE_PATTERN = r"^[0-9a-f]{1,32}$"  # a board's unique id, which is safe as a file's name
CREDENTIAL_BYTES = 32
INVITATION_S = 600.0


def new_credential() -> bytes:
    return secrets.token_bytes(CREDENTIAL_BYTES)


@dataclass(frozen=True)
class Pairing:
    """Every question reads the file afresh, so a running daemon follows what commands do."""

    folder: Path
    node: str

    @property
    def path(self) -> Path:
        return self.folder / f"{self.node}.node"

    @property
    def _invitation(self) -> Path:
        return self.path.with_suffix(".invitation")

    def invite(self) -> str:
        """A code that can be exchanged for a credential, once and soon. The code before it stops working."""
        code = secrets.token_urlsafe(16)
        write_private(self._invitation, b"%s %d\n" % (_digest(code.encode()), time.time() + INVITATION_S))
        return code

    def redeem(self, code: str) -> str | None:
        """The new credential, or None if the code is wrong, used or too old."""
        digest, _, expiry_s = _read(self._invitation).partition(b" ")
        is_fresh = expiry_s.isdigit() and 0 < int(expiry_s) - time.time() <= INVITATION_S
        if not (is_fresh and hmac.compare_digest(digest, _digest(code.encode())) and _remove(self._invitation)):
            return None
        self.grant((credential := secrets.token_urlsafe(CREDENTIAL_BYTES)).encode())
        return credential

    def is_invited(self) -> bool:
        """True also once the invitation has expired."""
        return bool(_read(self._invitation))

    def grant(self, credential: bytes) -> None:
        """The node's credential before this one stops working."""
        write_private(self.path, _digest(credential) + b"\n")

    def revoke(self) -> bool:
        """Withdraws an invitation too. False if there was neither."""
        return _remove(self._invitation) | _remove(self.path)

    def exists(self) -> bool:
        return bool(_read(self.path))

    def admits(self, credential: bytes) -> bool:
        return hmac.compare_digest(_read(self.path), _digest(credential))


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(100).strip()
    except OSError:
        return b""


def _remove(path: Path) -> bool:
    try:
        path.unlink()
    except FileNotFoundError:
        return False
    except OSError as error:
        raise GaitdError(f"cannot remove {path}: {error.strerror}; run this as its owner") from error
    return True


def _digest(credential: bytes) -> bytes:
    """A plain hash is enough for 128 random bits."""
    return hashlib.sha256(credential).hexdigest().encode()
