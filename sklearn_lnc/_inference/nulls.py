from .permutation import reordered
from .reordering import reorderings
class N:
    def __init__(s, sampling): s.s=sampling
    def draw(s, rng, count): return reorderings(s.s, rng, count)
def null_of(sampling, is_for_a_tail=False): return N(sampling)
