"""Matplotlib's SVG, made small and fit to stand inline beside others."""

import hashlib
import re

_ID = re.compile(r'(?:(?<= id=")|(?<=href="#)|(?<=url\(#))[^")]+')
_LONG_NUMBER = re.compile(r"-?\d+\.\d{3,}")


def _rounded(attribute: re.Match[str]) -> str:
    return " ".join(_LONG_NUMBER.sub(lambda number: f"{round(float(number[0]), 2):g}", attribute[0]).split())


def compact(svg: str) -> str:
    """Without prologue, comments, idle digits or a page-wide style sheet, and with ids of its own."""
    svg = re.sub(r"<!--.*?-->|<metadata>.*?</metadata>|<style.*?</style>", "", svg[svg.index("<svg") :], flags=re.S)
    svg = svg.replace("<svg ", '<svg stroke-linejoin="round" ', 1)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    svg = re.sub(r'\b(?:d|x|y)="[^"]*"|translate\([^)]*\)', _rounded, svg)
    svg = re.sub(r">\s+<", "><", svg).replace("; ", ";").replace(": ", ":")
    prefix = hashlib.sha256(_ID.sub("", svg).encode()).hexdigest()[:5]
    ids: dict[str, str] = {}
    return _ID.sub(lambda name: ids.setdefault(name[0], f"p{prefix}{len(ids):x}"), svg)
