"""An image's labels, and their conductivities."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from paper_repro.compiled import Ints
from paper_repro.errors import ProblemError
from paper_repro.geometry.curve import LARGEST
from paper_repro.problem.regions import is_number

MAX_PIXELS = 25_000_000

Label = int | str  # a number, or a colour as "#rrggbb" or "transparent"

_SEGMENT = "Segment it first, and save it as a PNG with no anti-aliasing."


class Labels(NamedTuple):
    """Pixel (row, column) has the label `names[kinds[row, column]]`, and likewise `sigma`."""

    kinds: Ints
    names: list[Label]
    sigma: list[complex]


def read_labels(image: Any, sigma: Any) -> Labels:
    table = _table(sigma)
    by_colour = any(isinstance(key, str) for key in table)
    if isinstance(image, str | os.PathLike):
        image = _read(Path(image), by_colour)
    pixels = _whole(image)
    coloured = pixels.ndim == 3
    if coloured:
        pixels = _packed(pixels)
        if not by_colour and (pixels == (pixels & 255) * 0x010101).all():  # grey, saved as RGB
            pixels, coloured = pixels & 255, False
    values, index, counts = np.unique(pixels.ravel(), return_inverse=True, return_counts=True)
    names: list[Label] = values.tolist()
    if coloured:
        names = [f"#{v:06x}" if v >= 0 else "transparent" for v in values.tolist()]
    if missing := [k for k in np.argsort(-counts, kind="stable") if names[k] not in table]:
        shown = ", ".join(f"{names[k]} ({counts[k]:,} px)" for k in missing[:6])
        more = f" and {len(missing) - 6:,} more" * (len(missing) > 6)
        advice = 'Key it by colour, as "#rrggbb".' if coloured != by_colour else "Add them."
        if by_colour and not coloured:
            advice = "The image holds numbers, so key it by those."
        if len(missing) > 6 and np.median(counts[missing]) < counts.max() / 50:
            advice = f"The image has {len(names):,} values, as if it were blurred. {_SEGMENT}"
        raise ProblemError(f"sigma lacks labels that the image has: {shown}{more}. {advice}")
    for name in names:
        value = table[name]
        if not is_number(value) or not (
            (value.real > 1 / LARGEST and abs(value) < LARGEST) or value in (0, np.inf)
        ):
            raise ProblemError(
                f"Label {name} has sigma = {value!r:.60}. A conductivity must be positive, or have "
                "a positive real part. A hole has 0, and a perfect conductor inf."
            )
    return Labels(index.reshape(pixels.shape), names, [table[name] for name in names])


def _table(sigma: Any) -> dict[Label, Any]:
    if isinstance(sigma, np.ndarray) and sigma.ndim == 1:
        sigma = sigma.tolist()
    if isinstance(sigma, Sequence) and not isinstance(sigma, str):
        return dict(enumerate(sigma))
    if not isinstance(sigma, Mapping):
        raise ProblemError(
            "sigma must map each label to a conductivity, as {0: 1.0, 255: 5.0}, or be a list "
            f"indexed by label, not {sigma!r:.60}."
        )
    table: dict[Label, Any] = {}
    for key, value in sigma.items():
        if (label := label_of(key)) in table:
            raise ProblemError(f"sigma gives label {label} twice.")
        table[label] = value
    return table


def label_of(key: Any) -> Label:
    if isinstance(key, Integral | np.bool_) or (isinstance(key, float) and key.is_integer()):
        return int(key)
    if isinstance(key, str):
        if re.fullmatch(r"#[0-9a-f]{6}|transparent", word := key.strip().lower()):
            return word
        if re.fullmatch(r"[-+]?[0-9]{1,19}", word):  # keys in TOML and JSON are text
            return int(word)
    raise ProblemError(
        f'sigma has the key {key!r:.60}. A label is a whole number, a colour as "#rrggbb", or '
        '"transparent".'
    )


def _read(path: Path, by_colour: bool) -> np.ndarray:
    from PIL import Image, UnidentifiedImageError

    try:
        # Pillow warns of large images, which are refused here.
        with warnings.catch_warnings(action="ignore"), Image.open(path) as file:
            fault = None
            if file.format != "PNG":
                fault = f"is a {file.format}, not a PNG. {_SEGMENT}"
            elif file.width * file.height > MAX_PIXELS:
                fault = f"has more than the limit of {MAX_PIXELS:,} pixels."
            elif getattr(file, "n_frames", 1) > 1:
                fault = "is animated. Save one frame of it."
            elif file.mode in ("RGB", "RGBA", "LA") or (by_colour and file.mode[0] != "I"):
                return np.asarray(file.convert("RGBA"))
            else:
                return np.asarray(file.convert("L") if file.mode == "1" else file)
    except UnidentifiedImageError:
        raise ProblemError(f"Cannot read {path}: it is not a PNG, or it is damaged.") from None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        cause = (getattr(error, "strerror", None) or str(error)).lower().rstrip(".")
        raise ProblemError(f"Cannot read {path}: {cause}.") from None
    raise ProblemError(f"{path} {fault}")


def _whole(image: Any) -> np.ndarray:
    try:
        pixels = np.asarray(image)
    except ValueError:
        raise ProblemError("The image's rows differ in length.") from None
    if pixels.dtype.kind not in "biuf":
        raise ProblemError(
            f"An image is an array of whole numbers or a PNG's path, not {image!r:.60}."
        )
    if not 0 < pixels.size <= 4 * MAX_PIXELS:
        cause = f"above the limit of {MAX_PIXELS:,} pixels" if pixels.size else "empty"
        raise ProblemError(f"The image is {cause}: its shape is {pixels.shape}.")
    if pixels.ndim != 2 and not (pixels.ndim == 3 and pixels.shape[2] in (3, 4)):
        raise ProblemError(
            f"An image has the shape (rows, columns), or (rows, columns, 3 or 4) for colours, not "
            f"{pixels.shape}. Of a volume, give one slice."
        )
    if pixels.dtype.kind == "f":
        if (odd := ~(np.abs(pixels) < 2.0**62) | (pixels != pixels.round())).any():
            row, column = np.argwhere(odd)[0][:2]
            raise ProblemError(
                f"The image holds {pixels[odd][0]:g} in row {row}, column {column}, but labels are "
                "whole numbers. Segment it first, or give the path of a PNG."
            )
        return pixels.astype(int)
    return pixels.astype(np.uint8) if pixels.dtype.kind == "b" else pixels


def _packed(channels: np.ndarray) -> Ints:
    """0xrrggbb, or −1 where the pixel is transparent."""
    if channels.min() < 0 or channels.max() > 255:
        raise ProblemError("An image's colours must run from 0 to 255.")
    alpha = channels[..., 3] if channels.shape[2] == 4 else np.array(255)
    if len(np.unique(alpha[alpha > 0])) > 1:
        raise ProblemError(f"The image is partly transparent, to differing degrees. {_SEGMENT}")
    return np.where(alpha > 0, channels[..., :3].astype(int) @ [1 << 16, 1 << 8, 1], -1)
