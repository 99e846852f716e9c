"""Every target by name, and the inputs that seeds stand for."""

import random
from collections.abc import Callable
from typing import NamedTuple

from fuzz.core import fuzz_core
from fuzz.fix import fuzz_fix_framer, fuzz_fix_session
from fuzz.mold import fuzz_join, fuzz_mold_requests
from fuzz.nom import fuzz_nom
from fuzz.rulebooks import fuzz_rulebooks
from fuzz.soup import fuzz_soup
from fuzz.storage import fuzz_storage
from fuzz.topaz import fuzz_topaz


class Target(NamedTuple):
    run: Callable[[bytes], bytes]
    input_size: int

    def input_for(self, seed):
        return random.Random(seed).randbytes(self.input_size)


TARGETS = {
    "core": Target(fuzz_core, 4000),
    "rulebooks": Target(fuzz_rulebooks, 2000),
    "topaz": Target(fuzz_topaz, 500),
    "nom": Target(fuzz_nom, 1000),
    "soup": Target(fuzz_soup, 150),
    "fix-framer": Target(fuzz_fix_framer, 150),
    "fix-session": Target(fuzz_fix_session, 500),
    "mold-requests": Target(fuzz_mold_requests, 100),
    "join": Target(fuzz_join, 200),
    "storage": Target(fuzz_storage, 40),
}
