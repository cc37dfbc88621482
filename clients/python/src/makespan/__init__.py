"""A client for the makespan scheduling service.

from makespan import Client

session = Client("http://127.0.0.1:8080").create_session(m=4)
print(session.place(4.5)["machine"], session.result()["ratio"])
"""

from .client import Client
from .cluster import Cluster
from .errors import MakespanError, RefusedError, UnavailableError
from .keys import keys_of
from .session import Session
from .worker import Job, Worker

__all__ = [
    "Client",
    "Cluster",
    "Job",
    "MakespanError",
    "RefusedError",
    "Session",
    "UnavailableError",
    "Worker",
    "keys_of",
]
