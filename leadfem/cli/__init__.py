"""The command line: reads the arguments, calls one command, and prints its reply or its failure."""

import contextlib
import gc
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from typing import NoReturn

from leadfem import parallel
from leadfem.cli import ending, parser, progress
from leadfem.cli.reply import Outcome, Reply, Signalled, failure

STOPPING = (signal.SIGINT, signal.SIGTERM)


def main(argv: Sequence[str]) -> int:
    """Run one command in this process, and return its exit status. All ranks call it."""
    stdout, as_json = sys.stdout, _wants_json(argv)

    def show(outcome: Outcome) -> None:
        outcome.show(stdout, as_json)

    with contextlib.ExitStack() as starting:
        starting.enter_context(_signals_held())
        try:
            ranks = ending.Ranks(parallel.world())
        except Exception as error:
            return ending.end_apart(failure(error), show)
        try:
            starting.close()  # a signal that was held is raised here, where the ranks can end together
            with contextlib.redirect_stdout(sys.stderr if as_json else stdout):
                outcome = Outcome(_dispatch(argv))
        except (Exception, KeyboardInterrupt) as error:
            outcome = failure(error)
    return ranks.end(outcome, show)


def program() -> NoReturn:
    """The `leadfem` executable, which unlike `main` has the process to itself."""
    parallel.limit_threads()
    parallel.skip_network()
    # A short run would spend a tenth of its time in full collections, of its imports. Young garbage holds tables.
    gc.set_threshold(700, 10, 60)
    argv = sys.argv[1:]
    if _wants_json(argv):
        # C libraries write to descriptor 1, some as late as at exit. Give them stderr, and keep stdout apart.
        sys.stdout = os.fdopen(os.dup(1), "w", encoding="utf-8")
        os.dup2(2, 1)
    try:
        _take_signals()
        status = main(argv)
        gc.freeze()  # nor need Python's exit search them
        sys.exit(status)
    except Signalled as late:
        # The ranks were ending, and may be out of step: an orderly exit would wait in MPI_Finalize for ever.
        os._exit(128 + late.number)


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """While MPI starts. Its threads inherit the mask, so later signals always wake the main thread."""
    if parallel.launch() is None or not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, STOPPING)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _take_signals() -> None:
    def stop(number: int, frame: object) -> NoReturn:
        raise Signalled(number)

    for number in STOPPING:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, stop)
    # PETSc would take over SIGTERM and SIGPIPE as it starts, and report either as a crash.
    os.environ["PETSC_OPTIONS"] = f"-no_signal_handler {os.environ.get('PETSC_OPTIONS', '')}"


def _wants_json(argv: Sequence[str]) -> bool:
    """Known before the arguments are parsed, since a mistake in them is reported in JSON too."""
    return "--json" in argv


def _dispatch(argv: Sequence[str]) -> Reply:
    try:
        command, args = parser.parse(argv)
    except parser.Answered as answer:
        return Reply({"help": answer.text}, answer.text)
    with progress.shown():
        return command.run(args)
