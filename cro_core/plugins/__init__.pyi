from .fingerprints import fingerprint as fingerprint
from .registry import as_problem as as_problem
from .specs import parse_spec as parse_spec
