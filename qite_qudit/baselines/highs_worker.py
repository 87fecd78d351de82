"""A script that answers pickled ``milp`` arguments on stdin with pickled results on stdout."""

import os
import pickle
import sys
import threading
import warnings
from typing import Any, BinaryIO

from scipy.optimize import milp


def _send(replies: BinaryIO, reply: object) -> None:
    pickle.dump(reply, replies)
    replies.flush()


def _answer(replies: BinaryIO, arguments: dict[str, Any]) -> None:
    with open(os.devnull, "wb") as nowhere:
        os.dup2(2 if arguments["options"]["disp"] else nowhere.fileno(), 1)
    try:
        reply = dict(milp(**arguments))
    except Exception as error:
        reply = {"status": None, "message": repr(error)}
    _send(replies, reply)


def _serve() -> None:
    # SciPy warns that it passes some options, such as the seed, on to HiGHS as they are.
    warnings.simplefilter("ignore")
    with os.fdopen(os.dup(1), "wb") as replies:
        _send(replies, "ready")
        while True:
            try:
                arguments = pickle.load(sys.stdin.buffer)
            except (EOFError, pickle.UnpicklingError):  # the parent is gone, even in mid-solve
                os._exit(0)
            # HiGHS fixes its thread count for the life of the calling thread.
            threading.Thread(target=_answer, args=(replies, arguments)).start()


if __name__ == "__main__":
    _serve()
