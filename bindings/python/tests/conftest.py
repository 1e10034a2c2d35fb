import faulthandler
import signal
import sys

import pytest

# A script's background job starts with SIGINT ignored, and then Python sets no handler for it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def ends_even_if_the_library_hangs():
    """The usual limit raises an exception, which needs the library to look for signals."""
    faulthandler.dump_traceback_later(400, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()
