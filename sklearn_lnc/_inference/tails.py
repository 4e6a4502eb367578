from .permutation import log_p_against
