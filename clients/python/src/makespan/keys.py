"""Turning a text into a job's keys."""

from hashlib import sha256

BLOCK_BYTES = 256
MOST_KEYS = 4096


def keys_of(text: str | bytes) -> list[str]:
    """A key for each 256 bytes of a text's first MiB in UTF-8: the first 16 hex digits of their SHA-256.

    Rust's `keys_of` gives the same. Put first what requests share, such as the model and the system prompt.
    """
    # JSON may hold half of a surrogate pair.
    data = text.encode(errors="surrogatepass") if isinstance(text, str) else text
    starts = range(0, len(data), BLOCK_BYTES)[:MOST_KEYS]
    return [sha256(data[start : start + BLOCK_BYTES]).hexdigest()[:16] for start in starts]
