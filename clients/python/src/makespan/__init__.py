"""A client for the makespan scheduling service.

from makespan import Client, Worker

client = Client("http://127.0.0.1:8080")
client.create_queue(["a.mp4", "b.mp4"], id="videos", history="videos")
with Worker(client, "videos") as worker:
    for job in worker:
        with job:
            encode(job.id)
print(worker.verdict)
"""

from .client import Client
from .errors import MakespanError, RefusedError, UnavailableError
from .worker import Job, Worker

__all__ = ["Client", "Job", "MakespanError", "RefusedError", "UnavailableError", "Worker"]
