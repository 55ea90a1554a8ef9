"""Options, and the cells of tables."""

from hpcghca.inputs import text, workbooks
from hpcghca.inputs.cells import (
    Cell,
    Cure,
    Doubt,
    Merged,
    Missing,
    advice,
    body_rows,
    flaw_of,
    heading_rows,
    visible,
    working,
)
from hpcghca.inputs.declaration import Axis, flag
from hpcghca.inputs.network import FROM_PYTHON, NetworkOptions
from hpcghca.inputs.numbers import (
    LIMIT,
    cell_text,
    decimal_mark,
    is_missing,
    looks_like_number,
    read_number,
)
from hpcghca.inputs.options import (
    PARAMETERS,
    SELECTORS,
    option_name,
    read_option,
    read_or_default,
    read_single,
)
from hpcghca.inputs.text import read_bytes
from hpcghca.inputs.values import (
    choice,
    integer,
    misleading_name,
    number_list,
    plain,
    real,
    result_path,
)
