"""The server under a limit on its memory."""
