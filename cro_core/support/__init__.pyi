from .errors import OptionError as OptionError, require_extra as require_extra, suggest as suggest
from .pages import TextTable as TextTable, render as render, tables_to_html as tables_to_html
from .plotting import (
    COLOURS as COLOURS,
    literal as literal,
    new_figure as new_figure,
    to_png as to_png,
)
from .pools import Pool as Pool
from .reading import read_text as read_text, require_file as require_file
from .shipping import Parcel as Parcel
from .storage import (
    PathLike as PathLike,
    exclusive as exclusive,
    parse_versioned as parse_versioned,
    prepare_folder as prepare_folder,
    spelt_out as spelt_out,
    to_json as to_json,
    write_atomically as write_atomically,
    write_csv as write_csv,
)
from .validation import (
    require_choice as require_choice,
    require_flag as require_flag,
    require_integer as require_integer,
    require_number as require_number,
)
from .workers import connect_cluster as connect_cluster, new_worker as new_worker
