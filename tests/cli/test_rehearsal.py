import json
import subprocess
import sys

# Prints the kernels that the rehearsal neither calls itself nor reaches through other kernels.
UNREHEARSED = """
import importlib, json, pkgutil, sys
from numba.extending import is_jitted
import urbanmorph_gis
from urbanmorph_gis.cli.rehearsal import rehearse

def named(code):
    inner = [part for part in code.co_consts if hasattr(part, "co_names")]
    return {*code.co_names, *(name for part in inner for name in named(part))}

def called_by(kernel):
    names, scope = named(kernel.py_func.__code__), kernel.py_func.__globals__
    scopes = [scope, *(vars(scope[name]) for name in names if isinstance(scope.get(name), type(sys)))]
    return {one[name] for one in scopes for name in names if is_jitted(one.get(name))}

rehearse()
found = pkgutil.walk_packages(urbanmorph_gis.__path__, "urbanmorph_gis.")
modules = [importlib.import_module(one.name) for one in found if not one.name.endswith("__main__")]
kernels = {value for module in modules for value in vars(module).values() if is_jitted(value)}
ready = {kernel for kernel in kernels if kernel.signatures}
while more := set().union(*map(called_by, ready)) - ready:
    ready |= more
print(json.dumps([len(kernels), sorted(f"{one.__module__}.{one.__name__}" for one in kernels - ready)]))
"""


def test_the_rehearsal_compiles_every_kernel_and_says_nothing():
    ran = subprocess.run([sys.executable, "-c", UNREHEARSED], capture_output=True, text=True)
    assert ran.returncode == 0 and "UrbanmorphWarning" not in ran.stderr, ran.stderr
    kernels, missed = json.loads(ran.stdout)
    assert kernels > 100 and missed == [], "Add a case to urbanmorph_gis/cli/rehearsal.py."
