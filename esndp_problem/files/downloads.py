"""The paper's networks, which are not ours to ship: found in a folder, or fetched once."""

import hashlib
import logging
import os
from pathlib import Path

import platformdirs

from cro_core import InputError
from cro_core.support import suggest
from esndp_problem.model.notices import warn

PREFIX = "tntp:"

_RETRIES = 2  # After one second, and after two more.
_REPOSITORY = "bstabler/TransportationNetworks"
_COMMIT = "d1639b4ef218c17928ba573e806ddf8ba5e7ae6d"
CHECKSUMS = {
    "SiouxFalls/SiouxFalls_net.tntp": (
        "ace99b24cec69c273ff0cf3d6d074110177f0cc0ae24b0c7a9f4f4cb5e27635c"
    ),
    "SiouxFalls/SiouxFalls_trips.tntp": (
        "56f9566857f3f66730fd5c4232258d7ee3ac2931a476526331afd062f4958de7"
    ),
    "SiouxFalls/SiouxFallsCoordinates.geojson": (
        "3f8f9cfa131d1cc6506824f54c64aa0b536861bb1f54c123860288cd41d6ca41"
    ),
    "Anaheim/Anaheim_net.tntp": "99933b415e9500b13907829c37a43cfa9141714fad5af279081e28e5f9356f9a",
    "Anaheim/Anaheim_trips.tntp": (
        "906893854cd0db4479c0b5f07678ce5616fa8e42e2b997f918c378309c66a94e"
    ),
    "Anaheim/anaheim_nodes.geojson": (
        "09467725693e40b1aad64dbb27520c78967271cf0000bce01eb607b0dda63161"
    ),
}


def fetch(name: str) -> Path:
    """A file of the collection, from CRO_DATA_DIR, the cache or the internet, in that order."""
    if name not in CHECKSUMS:
        raise InputError(f"'{PREFIX}{name}' is no built-in file. {suggest(name, CHECKSUMS)}")
    folder = os.environ.get("CRO_DATA_DIR")
    if folder and (file := Path(folder).expanduser() / name).is_file():
        data = file.read_bytes()
        # Git may have changed the line ends on checking out.
        digests = {hashlib.sha256(d).hexdigest() for d in (data, data.replace(b"\r\n", b"\n"))}
        if CHECKSUMS[name] not in digests:
            message = f"{file} differs from the published file, so results will differ too."
            warn(message)
        return file
    return _download(name, folder)


def _download(name: str, folder: str | None) -> Path:
    import pooch

    upstream = f"https://raw.githubusercontent.com/{_REPOSITORY}/{_COMMIT}"
    url = f"{os.environ.get('CRO_DATA_URL', upstream).rstrip('/')}/{name}"
    cache = Path(os.environ.get("CRO_CACHE_DIR") or platformdirs.user_cache_path("cro-framework"))
    target = cache / "tntp" / name
    pooch.get_logger().setLevel(logging.WARNING)
    try:
        downloader = pooch.HTTPDownloader(timeout=20)
        urls, sums = {target.name: url}, {target.name: CHECKSUMS[name]}
        store = pooch.create(target.parent, "", registry=sums, urls=urls, retry_if_failed=_RETRIES)
        store.fetch(target.name, downloader=downloader)
    except (OSError, ValueError) as error:
        is_wrong = "hash" in str(error).lower()
        cause = "its checksum is wrong" if is_wrong else type(error).__name__
        looked = f"is not in CRO_DATA_DIR ({folder}), and " if folder else ""
        raise InputError(
            f"{name} {looked}could not be downloaded from {url} ({cause}). On a machine with "
            f"internet, run `git clone https://github.com/{_REPOSITORY}`, bring that folder here, "
            f"and set the environment variable CRO_DATA_DIR to it, so that it holds {name}. "
            "`cro design` with no scenario works offline."
        ) from error
    return target
