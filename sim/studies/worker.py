"""A process that does jobs, and ends the moment that its parent does.

``multiprocessing`` would run the user's script again in each worker, and lose every job in its
pool when one worker dies.
"""

import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Self, TypeAlias

from sim.process import ONE_THREAD, collect_garbage_rarely
from sim.progress import compiling
from sim.studies.branches import Branches
from sim.studies.jobs import Advance, Failures, Job, Release, perform

_News: TypeAlias = int | Path | logging.LogRecord
"""What a worker sends during a job: horizons done, a branch to start, or a step of compiling."""


class Worker:
    """The parent's end. Its process starts when needed, and again if a job kills it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._closed = threading.Lock(), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
        self._stop()

    def do(self, job: Job, advance: Advance, branches: Branches, release: Release) -> Failures:
        """Why each run failed, if any did. One that fails does not take the others with it."""
        error = self._attempt(job, advance, branches, release)
        if error is None or len(job) == 1:
            return dict.fromkeys(job, error) if error else {}
        alone = (self.do({folder: job[folder]}, advance, branches, release) for folder in job)
        return {folder: why for failures in alone for folder, why in failures.items()}

    def _attempt(
        self, job: Job, advance: Advance, branches: Branches, release: Release
    ) -> str | None:
        with self._lock:
            if self._closed:
                return "the study was stopped"
            process = self._process = self._process or _start()
        assert process.stdin is not None and process.stdout is not None  # noqa: PT018
        try:
            _send(process.stdin, (job, {folder: branches.get(folder, []) for folder in job}))
            while isinstance(reply := pickle.load(process.stdout), _News):
                if isinstance(reply, Path):
                    release(reply)
                elif isinstance(reply, logging.LogRecord):
                    compiling.handle(reply)
                else:
                    advance(reply)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._stop()
            return f"its process ended with status {process.returncode}"
        return None if reply is None else str(reply)

    def _stop(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is not None:
            with suppress(OSError), process:
                process.kill()  # a store survives this at any moment


def _start() -> "subprocess.Popen[bytes]":
    # -P and the parent's own path: a user's sim.py in the working directory must not be found.
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-P", "-m", __name__]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


class _Replies(logging.Handler):
    """The pipe to the parent, which the plant's thread shares when it compiles."""

    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__()
        self._pipe, self._turn = pipe, threading.Lock()

    def send(self, message: object) -> None:
        with self._turn:
            _send(self._pipe, message)

    def emit(self, record: logging.LogRecord) -> None:
        self.send(record)


def _serve() -> None:
    collect_garbage_rarely()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a controller may print
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # or read, and must not take our requests
    jobs: queue.SimpleQueue[tuple[Job, Branches]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(requests))
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    reply = _Replies(replies)
    compiling.handlers = [reply]
    while True:
        job, branches = jobs.get()
        try:
            perform(job, reply.send, branches, reply.send)
        except Exception as error:  # whatever it is, it belongs to this job alone
            reply.send(f"{type(error).__name__}: {error}")
        else:
            reply.send(None)


if __name__ == "__main__":
    _serve()
