"""HAProxy in front of a server, under a path prefix."""

from collections.abc import Iterator
from contextlib import contextmanager

from scripts.support.harness import Server, free_port, listening, scratch

SETTINGS = """
defaults
    mode http
    timeout connect 5s
    timeout client 30s
    timeout server 30s
listen prefixed
    bind 127.0.0.1:{port}
    http-request deny unless {{ path_beg /tools/makespan/ }}
    http-request replace-path /tools/makespan(/.*) \\1
    server only 127.0.0.1:{target}
"""


@contextmanager
def under_a_prefix(server: Server) -> Iterator[str]:
    """Yields the server's address there."""
    port = free_port()
    with scratch() as folder:
        (folder / "haproxy.cfg").write_text(SETTINGS.format(port=port, target=server.port))
        with listening(["haproxy", "-f", folder / "haproxy.cfg"], port) as proxy:
            yield f"{proxy.url}/tools/makespan"
