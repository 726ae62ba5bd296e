from .fingerprints import fingerprint as fingerprint
from .specs import parse_spec as parse_spec
