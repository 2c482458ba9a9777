"""Compression of stored blobs. Each says by its first bytes how it was packed."""

import zlib

from cramjam import DecompressionError, zstd

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


def compress(plain: bytes, tightly: bool = False) -> bytes:
    """On a few kilobytes, Zstandard's first level is several times as fast, and zlib a tenth smaller.

    >>> [decompress(compress(b"steps", tightly)) for tightly in (False, True)]
    [b'steps', b'steps']
    """
    return zlib.compress(plain) if tightly else bytes(zstd.compress(plain, 1))


def decompress(packed: bytes) -> bytes:
    try:
        return bytes(zstd.decompress(packed)) if packed[:4] == _ZSTD_MAGIC else zlib.decompress(packed)
    except (DecompressionError, zlib.error) as error:
        raise ValueError(f"the bytes do not decompress ({error})") from error
