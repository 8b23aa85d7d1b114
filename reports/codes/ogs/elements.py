"""XML elements, in few words."""

from xml.etree.ElementTree import Element

import numpy as np


def element(tag: str, *children: Element, **leaves: object) -> Element:
    """Each keyword is a child that holds text, a number or a row of numbers. These come first."""
    made = Element(tag)
    made.extend([*(leaf(name, value) for name, value in leaves.items()), *children])
    return made


def leaf(tag: str, value: object) -> Element:
    made = Element(tag)
    made.text = " ".join(map(str, np.ravel(np.asarray(value)).tolist()))
    return made


def with_attribute(name: str, value: object, made: Element) -> Element:
    made.set(name, str(value))
    return made
