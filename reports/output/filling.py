"""Fills this folder's templates. Every value is escaped, so users' text stays text."""

import base64
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

_ENVIRONMENT = Environment(
    loader=PackageLoader("reports.output"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def filled(template: str, **values: Any) -> str:
    return _ENVIRONMENT.get_template(template).render(**values)


def svg_address(image: bytes) -> str:
    """An address that holds the image itself."""
    return "data:image/svg+xml;base64," + base64.b64encode(image).decode()
