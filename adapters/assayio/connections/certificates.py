"""The certificates of OPC UA: assayd's own, and those of the peers that it trusts."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from assayio.connections.access import read_file
from assayio.connections.worker import ConnectionFault

_PEM_MARK = b"-----BEGIN"
_SUFFIXES = (".pem", ".der", ".crt", ".cer")


@dataclass(frozen=True, slots=True)
class Identity:
    certificate: x509.Certificate
    private_key: RSAPrivateKey
    application_uri: str
    expires: datetime


def read_identity(certificate_file: Path, key_file: Path) -> Identity:
    """assayd's certificate and key. Expiry is not refused here, or it would keep the daemon down."""
    certificate = read_certificate(certificate_file, "certificate")
    data = read_file(key_file, "private_key")
    load = serialization.load_pem_private_key if _PEM_MARK in data else serialization.load_der_private_key
    try:
        key = load(data, password=None)
    except (ValueError, TypeError, UnsupportedAlgorithm) as error:
        raise ConnectionFault(
            f"{key_file} is not a private key in PEM or DER without a passphrase"
        ) from error
    if not isinstance(key, RSAPrivateKey) or not 2048 <= key.key_size <= 4096:
        raise ConnectionFault(f"{key_file}: the security policies need an RSA key of 2048 to 4096 bits")
    if key.public_key() != certificate.public_key():
        raise ConnectionFault(f"{key_file} is not the key of {certificate_file}; give the pair that was made")
    uris = [
        uri
        for extension in certificate.extensions
        if isinstance(extension.value, x509.SubjectAlternativeName)
        for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier)
    ]
    if not uris:
        raise ConnectionFault(
            f"{certificate_file} names no application URI, so its peers would refuse it; "
            "make one with subjectAltName=URI:urn:HOST:assayd"
        )
    return Identity(certificate, key, uris[0], certificate.not_valid_after_utc)


def read_trusted(folder: Path) -> list[x509.Certificate]:
    return [read_certificate(path, "trusted_clients") for path in _certificate_files(folder)]


def is_trusted(presented: bytes, folder: Path) -> bool:
    """Whether a client's certificate (DER, perhaps with its chain behind it) is in the folder and in date."""
    for path in _certificate_files(folder):
        try:
            certificate = read_certificate(path, "trusted_clients")
        except ConnectionFault:
            continue  # `assayd check` names it; one bad file must not lock out the other clients
        if presented.startswith(certificate.public_bytes(serialization.Encoding.DER)):
            return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc
    return False


def _certificate_files(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES)
    except OSError as error:
        raise ConnectionFault(
            f"can't list {folder}: {error.strerror}; `trusted_clients` is a folder of certificates"
        ) from error


def read_certificate(path: Path, key: str) -> x509.Certificate:
    data = read_file(path, key)
    try:
        return (x509.load_pem_x509_certificate if _PEM_MARK in data else x509.load_der_x509_certificate)(data)
    except ValueError as error:
        raise ConnectionFault(f"{path} is not a certificate in PEM or DER; replace or remove it") from error
