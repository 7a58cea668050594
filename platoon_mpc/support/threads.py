"""Keep numeric libraries to one thread: on tiny matrices, more only burn processor time."""

import os


def use_one_thread() -> None:
    """Takes effect for libraries not yet imported, and in child processes."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
