"""`portcore compile`: fill the cache of compiled code, so that no model waits for the compiler later."""

from argparse import Namespace

from tqdm import tqdm

from portcore.checking import precompiling
from portcore.cli import starting
from portcore.errors import PortcoreError
from portcore.kernels import cache


def run(_: Namespace) -> None:
    """Compile every model, with a bar on a terminal. What is in the cache already is only loaded."""
    if not cache.root():
        raise PortcoreError("There is nowhere to keep compiled code. Set NUMBA_CACHE_DIR to a folder you can write to.")
    precompiling.start(precompiling.EVERY_MODEL)
    from portcore.checking import warm_up  # slow to import, so the second process starts first

    print("Compiling the models. This takes a minute or two, the first of them longest.", flush=True)
    layout = "{n} of {total} |{bar:20}| {elapsed} {desc}"
    with tqdm(total=len(warm_up.MODELS), bar_format=layout, miniters=0, disable=None, leave=False) as bar:
        starting.while_compiling(lambda: bar.update(0))
        for model in warm_up.MODELS:
            bar.set_description_str(model)
            warm_up.compile_model(model)
            bar.update()
    print(f"Every model is compiled, in {cache.root()}")
