"""The program of a worker that is a new Python, here or under a Dask worker. It performs the tasks of one run."""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import threading
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import BinaryIO

from mechproof.models import UsageError
from mechproof.models.errors import Undecided
from mechproof.verify.core.questions import Question
from mechproof.verify.core.tasks import progress_listeners
from mechproof.verify.workers.children import Setup
from mechproof.verify.workers.packing import Packer, unpack
from mechproof.verify.workers.serving import WithReadings, detach, perform


def serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    detach(os.getppid())
    messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, messages), daemon=True).start()
    with contextlib.suppress(OSError):
        setup: Setup = pickle.loads(messages.get())
        if setup.is_remote and setup.export:
            setup = setup._replace(export=Path(setup.export).resolve())
        questions = _set_up(setup)
        packer = Packer()

        def deliver(answer: object, files: Sequence[Path] = ()) -> None:
            pickle.dump((packer.dumps(answer), {file.name: file.read_bytes() for file in files}), replies)
            for file in files:
                file.unlink()
            replies.flush()

        if not setup.is_remote:
            progress_listeners.append(deliver)
        while True:
            answer = _answer(questions, messages.get(), is_remote=setup.is_remote)
            deliver(answer, sorted(Path(setup.export).glob("*.smt2")) if setup.is_remote and setup.export else [])
    os._exit(0)


def _listen(requests: BinaryIO, messages: queue.SimpleQueue[bytes]) -> None:
    """The pipe closes when the parent ends, which on Windows is the only sign of that."""
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(requests))
    os._exit(0)


def _set_up(setup: Setup) -> Sequence[Question] | UsageError:
    """The questions, or the error that answers every task."""
    if setup.cross_check and find_spec("cvc5") is None:
        return UsageError("The cross-check needs cvc5 on every worker. Install it there with: pip install cvc5")
    try:
        from mechproof.verify.smt.solver import audit

        audit.cross_check, audit.export = setup.cross_check, setup.export
        return unpack(setup.parcel)
    except UsageError as error:
        return UsageError(str(error))
    except Exception as error:
        return UsageError(
            f"A worker cannot load the claim: {type(error).__name__}: {error}. Install the same packages there as here."
        )


def _answer(questions: Sequence[Question] | UsageError, message: bytes, *, is_remote: bool) -> object:
    if isinstance(questions, UsageError):
        return questions
    task = pickle.loads(message)
    answer = perform(task, questions[task.question])
    if is_remote and isinstance(answer, WithReadings):
        return Undecided(
            f"A rule reads {answer.readings[0]} while it runs, and a worker's disk and environment are not yours. "
            "Read it at the top level of the module, or run without --cluster."
        )
    return answer
