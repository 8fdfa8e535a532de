"""A simulator that hangs, with children that try in several ways to outlive it.

Each process lives as long as its connection to the port TREE_PORT.
"""

import os
import socket
import subprocess
import sys

PROCESSES = 5
DETACHED = {"creationflags": 0x208} if os.name == "nt" else {"start_new_session": True}


def start(role, **options):
    return subprocess.Popen([sys.executable, "-S", __file__, role], **options)


def wait():
    with socket.create_connection(("127.0.0.1", int(os.environ["TREE_PORT"]))) as connection:
        connection.recv(1)


def hang(_point=None):
    start("child")
    start("child", **DETACHED)
    start("child", **DETACHED, env={k: v for k, v in os.environ.items() if "SPAM" not in k})
    start("launcher").wait()
    wait()


if __name__ == "__main__":
    role = sys.argv[-1]
    if role == "launcher":  # it leaves a daemon, whose parent is gone
        start("child", **DETACHED)
    elif role == "child":
        wait()
    else:
        hang()
