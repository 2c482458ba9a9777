import pkgutil
import subprocess
import sys
from importlib import import_module

import pytest

from actistream.readers import formats

NOT_FILE_FORMATS = {"device_list", "tracker_list", "fitbit_takeout", "radar", "sensor_logger"}


@pytest.mark.parametrize("signature", formats.FORMATS, ids=lambda signature: signature.function)
def test_each_line_names_a_function(signature):
    module, _, name = signature.function.rpartition(".")
    assert callable(getattr(import_module(f"{formats.__name__}.{module}"), name))


def test_each_format_has_a_line():
    modules = {module.name for module in pkgutil.iter_modules(formats.__path__)}
    listed = {signature.function.partition(".")[0] for signature in formats.FORMATS}
    assert modules - NOT_FILE_FORMATS == listed


def test_the_list_loads_no_library_of_a_format():
    script = (
        "import sys, actistream.readers; "
        "assert not {'pyarrow', 'openpyxl', 'fitdecode', 'fastavro'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
