"""Numbers as people and spreadsheets write them."""

import re
import unicodedata

#: A numeral once it is `plain`. Its decimal mark may be a comma.
NUMERAL = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"-?[1-9]\d?\d?([ ',.])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


def plain(cell: str) -> str:
    """With ASCII digits, a leading minus, and no separators of thousands that are surely such."""
    if NUMERAL.fullmatch(cell) and cell.isascii():
        return cell
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    cell = re.sub(r"^([\d.,]+)-$", r"-\1", cell)
    grouped = _GROUPED.fullmatch(cell)
    is_sure = grouped and (grouped[1] in " '" or grouped[2] or grouped[3])
    return cell.replace(grouped[1], "") if grouped and is_sure else cell


def value_of(cell: str) -> float | None:
    """None if it is no number. A lone comma is taken as the decimal mark."""
    return float(text.replace(",", ".")) if NUMERAL.fullmatch(text := plain(cell)) else None
