"""The daemon's own TLS certificate. Those who call the daemon pin it, so no authority signs it."""

import hashlib
import re
import ssl
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from gaitd.errors import GaitdError
from gaitd.private_files import write_private
from gaitd.small_files import read_small_text

FILE_NAME = "daemon.pem"  # the key and the certificate, in one file so that they cannot part
SERVER_NAME = "gaitd"

# A board has no clock, so every date must do. The last is RFC 5280's for "no expiry".
_VALID_FROM = datetime(1970, 1, 1, tzinfo=UTC)
_VALID_UNTIL = datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)
_RSA_BITS = 2048  # RSA, because a small board checks its signature many times faster than an elliptic curve's
_LARGEST_FILE_BYTES = 1 << 16
_PEM = re.compile(r"-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----")
_IF_DAMAGED = "restore it from a backup, or delete it and pair each node again with `gaitd flash knee --wifi`"


@dataclass(frozen=True)
class Certificate:
    path: Path
    der: bytes  # the public part

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.der).hexdigest()

    def server_context(self) -> ssl.SSLContext:
        """TLS 1.2, which is MicroPython's newest, or later; always with forward secrecy."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        context.options |= ssl.OP_NO_RENEGOTIATION | ssl.OP_NO_TICKET
        context.set_ciphers("ECDHE+AES128+AESGCM:ECDHE+AESGCM")
        context.set_ecdh_curve("prime256v1")  # MicroPython offers P-521 first, which would take a Pico far longer
        try:
            context.load_cert_chain(self.path, password="")  # or OpenSSL might ask for one on the terminal
        except OSError as error:
            raise GaitdError(f"{self.path} holds no key that fits its certificate; {_IF_DAMAGED}") from error
        return context


def read_certificate(folder: Path) -> Certificate:
    path = folder / FILE_NAME
    cure = "pairing a node or a phone makes it, for the user who does that"
    found = _PEM.search(read_small_text(path, f"the certificate {path}", _LARGEST_FILE_BYTES, cure))
    try:
        return Certificate(path, ssl.PEM_cert_to_DER_cert(found[0] if found else ""))
    except ValueError as error:
        raise GaitdError(f"{path} holds no certificate; {_IF_DAMAGED}") from error


def ensure_certificate(folder: Path) -> Certificate:
    """Makes it the first time. It is never replaced, since that would shut out all who have pinned it."""
    if not (folder / FILE_NAME).exists():
        write_private(folder / FILE_NAME, _new_pem(), replace=False)
    return read_certificate(folder)


def _new_pem() -> bytes:
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes
    from cryptography.hazmat.primitives.asymmetric import rsa
    from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
    from cryptography.x509.oid import ExtendedKeyUsageOID

    key = rsa.generate_private_key(65537, _RSA_BITS)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, SERVER_NAME)])
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number(), _VALID_FROM, _VALID_UNTIL)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName(SERVER_NAME)]), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(key, hashes.SHA256())
    )
    return key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()) + certificate.public_bytes(Encoding.PEM)
