"""A sample sheet: the group of each image, and perhaps a number such as its annealing time.

Sheets are typed by people, so the images' column is found by what it holds, not by its heading.
"""

import functools
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..io.tables import Cells, plain_text, read_sheets
from ..utils.errors import InputError, error_message, warn
from .sources import shown_names

# Headings of the groups' column, the likeliest first.
_GROUP_WORDS = ("group", "condition", "treatment", "sample", "specimen", "polymer")
# Headings of columns that hold numbers, but none to plot against.
_COUNTER = r"|#|n[or]\.?|id|index|number|frame|replicate|repeat|unnamed: \d+"
# Words in the headings of columns that tell of the imaging, and not of the samples themselves.
_ASIDES = r"note|comment|remark|\bdate\b|operator|magnif|^mag\b|pixel|scan.?size|\bkv\b|detector"
_BLANKS = ("", "-", "–", "—", "?", "na", "n/a", "#n/a", "nan", "none", "null")
_QUANTITY = r"([-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,:/-][^\d]*)?"
_THOUSANDS_OR_DECIMALS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_MOST_NAMED = 5


@dataclass(frozen=True)
class Samples:
    groups: dict[Path, str] = field(default_factory=dict)
    """For each image that the sheet lists; empty if it gives no group."""
    against: str | None = None
    """The heading of the number."""
    numbers: dict[Path, float] = field(default_factory=dict)


def read_samples(path: Path, images: Sequence[Path], against: str | None = None) -> Samples:
    """Match a CSV or Excel sheet to the images. `against` chooses among several numbers."""
    try:
        sheets = read_sheets(path)
    except OSError as error:
        raise InputError(f"Cannot read the sample sheet. {error_message(error)}") from error
    index = _index_of(images)
    columns = [(rows, column) for rows in sheets if rows for column in range(len(rows[0]))]
    best = max(columns, key=lambda each: _fit(each[0], each[1], index), default=None)
    if best is None or not _fit(*best, index)[0]:
        raise InputError(
            f"No column of {path.name} names these images. "
            f"Give it one with their file names, such as {images[0].name}, or their subfolders."
        )
    sheet = _Sheet(path.name, *best, index)
    group_column = sheet.group_column()
    number_column = sheet.number_column(against, besides=group_column)
    samples = sheet.samples(group_column, number_column)
    if unlisted := [image.name for image in images if image not in samples.groups]:
        warn(f"Not in {path.name}, and so left in their present groups: {listed(unlisted)}.")
    # A CSV file keeps only the first of merged cells.
    blank = [image.name for image, group in samples.groups.items() if not group]
    if blank and group_column is not None:
        warn(f"With no group in {path.name}, and so left in their present ones: {listed(blank)}.")
    return samples


def parse_numbers(heading: str, cells: dict[str, str | float]) -> tuple[str, dict[str, float]]:
    """A column's label and its numbers, which may all have one unit, as in "10 min".

    The keys of `cells` say where each is, for the message.
    """
    numbers, units, marks = {}, {}, _decimal_marks(cells.values())
    for place, cell in cells.items():
        if isinstance(cell, float):
            numbers[place] = cell
        elif _key(cell) not in _BLANKS:
            numbers[place], unit = _parse_quantity(_text(cell), f"{place}, {heading!r}", marks)
            if unit:
                units[unit] = place
    if len(units) > 1:
        (one, here), (other, there) = list(units.items())[:2]
        raise InputError(
            f"{heading!r} is in {one} in {here}, but in {other} in {there}. Use one unit; "
            'or if these are names, head the column "group".'
        )
    unit = next(iter(units), "")
    return f"{heading} ({unit})" if unit and f"({unit})" not in heading else heading, numbers


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


class _Sheet:
    def __init__(self, name: str, rows: Cells, column: int, index: dict[str, list[Path]]) -> None:
        self._name, self._images_column, self._index = name, column, index
        top = _header_row(rows[: _first_line(rows, column, index)], column)
        self._headings = [""] * len(rows[0]) if top is None else list(map(_text, rows[top]))
        self._rows = {
            f"line {number} of {name}": row
            for number, row in enumerate(rows, 1)
            if (top is None or number > top + 1) and _text(row[column])
        }
        if strays := [
            key
            for row in self._rows.values()
            if (key := _text(row[column])) and _key(key) not in index
        ]:
            warn(f"In {name}, but not among the images: {listed(strays)}.")
        self._rows = {place: row for place, row in self._rows.items() if _key(row[column]) in index}
        self._images = {place: self._images_of(place, row) for place, row in self._rows.items()}

    def group_column(self) -> int | None:
        for word in _GROUP_WORDS:
            for n, heading in enumerate(map(str.casefold, self._headings)):
                if n == self._images_column or word not in heading or not self._cells(n):
                    continue
                # Samples may be numbered, but a "treatment time" is a number to plot against.
                is_bare = re.fullmatch(rf"{word}s?[\W_]*({_COUNTER}|name|code)", heading)
                if is_bare or (n in self._other_columns() and not self._is_numeric(n)):
                    return n
        texts = [n for n in self._other_columns() if not self._is_numeric(n)]
        if len(texts) > 1:
            heading = self._headings[texts[0]] or f"column {texts[0] + 1}"
            remedy = 'To use another column, head it "group".'
            warn(f"The groups are taken from {heading!r} of {self._name}. {remedy}")
        return next(iter(texts), None)

    def number_column(self, against: str | None, besides: int | None) -> int | None:
        if against is not None:
            return choose_heading(against, self._headings, self._name)
        numeric = [n for n in self._other_columns() if n != besides and self._is_numeric(n)]
        varied = [n for n in numeric if len(set(self._cells(n))) > 1]
        if len(varied) > 1:
            warn(
                f"{self._name} has several numbers: {listed([self._headings[n] for n in varied])}. "
                "The plots are against the first; name another with --against."
            )
        return next(iter(varied or numeric), None)

    def samples(self, group_column: int | None, number_column: int | None) -> Samples:
        label, numbers = None, dict[str, float]()
        if number_column is not None:
            cells = {place: row[number_column] for place, row in self._rows.items()}
            label, numbers = parse_numbers(self._headings[number_column] or "Number", cells)
        spellings: dict[str, str] = {}  # "Annealed" and "annealed" are one group, as in Excel.
        found: dict[Path, tuple[str, float | None]] = {}
        for place, row in self._rows.items():
            group = "" if group_column is None else _text(row[group_column])
            sample = spellings.setdefault(group.casefold(), group), numbers.get(place)
            for image in self._images[place]:
                if found.setdefault(image, sample) != sample:
                    raise InputError(
                        f"{image.name} is listed again, differently, in {place}. Keep one line."
                    )
        return Samples(
            {image: group for image, (group, _) in found.items()},
            label,
            {image: number for image, (_, number) in found.items() if number is not None},
        )

    def _images_of(self, place: str, row: list[str | float]) -> list[Path]:
        images = _named_by(row, self._images_column, self._index)
        is_folder = _key(row[self._images_column]) not in _file_keys(images[0])
        if is_folder or len({image.parent for image in images}) == 1:
            return images
        raise InputError(
            f"Several folders have the {images[0].name} of {place}. "
            f"Write its folder too, as in {images[0].parent.name}/{images[0].name}."
        )

    def _other_columns(self) -> list[int]:
        """Those that say something of the samples."""
        has_headings = any(self._headings)
        return [
            n
            for n, heading in enumerate(self._headings)
            if n != self._images_column
            and self._cells(n)
            and not (has_headings and re.fullmatch(_COUNTER, heading.casefold()))
            and not re.search(_ASIDES, heading.casefold())
        ]

    def _cells(self, column: int) -> list[str]:
        return [
            _text(row[column]) for row in self._rows.values() if _key(row[column]) not in _BLANKS
        ]

    def _is_numeric(self, column: int) -> bool:
        cells = self._cells(column)
        return 2 * sum(bool(re.fullmatch(_QUANTITY, cell)) for cell in cells) > len(cells)


def choose_heading(wanted: str, headings: Sequence[str], table: str) -> int:
    """The column with this heading, or else the only one whose heading contains it."""
    same = [n for n, heading in enumerate(headings) if _key(heading) == _key(wanted)]
    alike = [n for n, heading in enumerate(headings) if _key(wanted) in _key(heading)]
    if same or len(alike) == 1:
        return (same or alike)[0]
    choices = listed([heading for heading in headings if heading]) or "a column that you add to it"
    raise InputError(
        f"{table} has no one column {wanted!r} to plot against. Choose from {choices}."
    )


def _parse_quantity(text: str, place: str, decimal_marks: set[str]) -> tuple[float, str]:
    """`decimal_marks` are those that other cells of the column plainly use."""
    match = re.fullmatch(_QUANTITY, text)
    digits = re.sub("[' ]", "", match[1]) if match else ""
    marks = re.findall("[.,]", digits)
    if re.fullmatch(_THOUSANDS_OR_DECIMALS, digits):
        whole = digits.replace(marks[0], "")
        if decimal_marks and marks[0] not in decimal_marks:
            digits = whole
        elif not decimal_marks and (marks[0] == "," or digits.endswith("0")):
            decimal = float(digits.replace(",", "."))
            raise InputError(f"{text!r} in {place} is ambiguous. Write {whole} or {decimal:g}.")
    # Of two kinds of mark, the last is the decimal one. A mark that is repeated divides thousands.
    elif len(marks) > 1 and re.match(r"[-+]?\d{1,3}[.,]\d{3}[.,]", digits):
        digits = digits.replace(marks[0], "")
    try:
        return float(digits.replace(",", ".")), (match[2] or "").strip() if match else ""
    except ValueError:
        raise InputError(f"{text!r} in {place} is not a number. Write one, or nothing.") from None


def _decimal_marks(cells: Iterable[str | float]) -> set[str]:
    numbers = [match[1].strip() for cell in cells if (match := re.match(_QUANTITY, _text(cell)))]
    plain = [each for each in numbers if not re.fullmatch(_THOUSANDS_OR_DECIMALS, each)]
    return {match[1] for each in plain if (match := re.fullmatch(r"[-+]?\d*([.,])\d+", each))}


def _header_row(above: Cells, column: int) -> int | None:
    """Of the rows above the first image, the first of the fullest: titles are shorter.

    A row with a number is that of an image that is not here, if there is any other to choose.
    """

    def fitness(row: int) -> tuple[bool, int]:
        texts = set(map(_text, above[row])) - {""}
        has_number = any(re.fullmatch(_QUANTITY, each) for each in texts)
        return len(texts) > 1 and not has_number, len(texts)

    return max((n for n, row in enumerate(above) if _text(row[column])), key=fitness, default=None)


def _first_line(rows: Cells, column: int, index: dict[str, list[Path]]) -> int:
    """The first row that names images. A heading may be the name of the folder of them all."""
    counts = {
        n: len(index[key]) for n, row in enumerate(rows) if (key := _key(row[column])) in index
    }
    total = len({image for images in index.values() for image in images})
    return next((n for n, count in counts.items() if count < total), max(counts))


def _named_by(row: list[str | float], column: int, index: dict[str, list[Path]]) -> list[Path]:
    """If several subfolders have a file of this name, other cells may say which is meant."""
    name = _key(row[column])
    images = index.get(name, [])
    if len(images) < 2 or name not in _file_keys(images[0]):
        return images
    cells = set(map(_key, row))
    mentions = [len(cells & _folder_names(image.parent)) for image in images]
    most = max(mentions)
    return [image for image, count in zip(images, mentions, strict=True) if count == most]


def _fit(rows: Cells, column: int, index: dict[str, list[Path]]) -> tuple[int, int]:
    """How many different images or folders a column names, and how many images that covers."""
    named = {tuple(_named_by(row, column, index)) for row in rows} - {()}
    return len(named), len({image for images in named for image in images})


def _index_of(images: Sequence[Path]) -> dict[str, list[Path]]:
    """The images that each way of writing a file or a folder stands for. Files come first."""
    by_file: dict[str, list[Path]] = {}
    by_folder: dict[str, list[Path]] = {}
    for image, name in zip(images, shown_names(list(images)), strict=True):
        for key in _file_keys(image):
            by_file.setdefault(key, []).append(image)
        folders = image.parents[: max(1, name.count("/"))]  # Not those above all the images.
        for key in set().union(*map(_endings, folders)):
            by_folder.setdefault(key, []).append(image)
    return by_folder | by_file


def _file_keys(image: Path) -> set[str]:
    return _endings(image) | _endings(image.with_suffix(""))


@functools.lru_cache(maxsize=1024)
def _folder_names(folder: Path) -> set[str]:
    return _endings(folder) | set(map(_key, folder.parts))


def _endings(path: Path) -> set[str]:
    return {_key(Path(*path.parts[start:]).as_posix()) for start in range(len(path.parts))} - {""}


def _text(cell: str | float) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    text = unicodedata.normalize("NFC", plain_text(cell)).replace("−", "-")
    return " ".join(re.sub("[\u200b\ufeff]", "", text).split())


def _key(cell: str | float) -> str:
    """A name as it is compared: Windows ignores case, and Excel drops the zeros of "007"."""
    key = _text(cell).casefold().strip("\"'").replace("\\", "/").removeprefix("./").rstrip("/")
    return str(int(key)) if key.isdecimal() else key
