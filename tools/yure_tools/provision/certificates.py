"""The certificates that a node is to trust."""

import ssl
from pathlib import Path

from yure_aggregator.errors import InputError

_MOST_BYTES = 1_000_000


def read_authorities(path: Path) -> list[bytes]:
    """Each CA certificate in a PEM or DER file, as DER."""
    with path.open("rb") as file:
        content = file.read(_MOST_BYTES + 1)
    if len(content) > _MOST_BYTES:
        raise InputError(path, f"larger than the limit of {_MOST_BYTES:,} bytes")
    if b"PRIVATE KEY" in content:
        raise InputError(path, "holds a private key, which must not go on a node")
    text = content.decode("ascii", errors="ignore").replace("\0", "")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        context.load_verify_locations(cadata=text if "-----BEGIN" in text else content)
    except (ssl.SSLError, ValueError):
        raise InputError(path, "not a certificate in PEM or DER") from None
    if found := context.get_ca_certs(binary_form=True):
        return found
    raise InputError(path, "not an authority's certificate; give the one that signed the broker's")
