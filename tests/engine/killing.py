"""`kill -9` at a chosen moment."""

import os
import signal
import sys
import warnings


def killed_at_rename(renames, action, naming=""):
    """Act in a child that is killed just before its nth rename of a path with `naming`. False if it finished."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of forking beside threads
        child = os.fork()
    if child == 0:
        left = iter(range(renames))

        def audit(event, arguments):
            if event == "os.rename" and naming in str(arguments[1]) and next(left, None) is None:
                signal.raise_signal(signal.SIGKILL)

        sys.addaudithook(audit)
        try:
            action()
        finally:
            os._exit(0)
    return os.WIFSIGNALED(os.waitpid(child, 0)[1])
