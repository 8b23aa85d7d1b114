"""The files that hold a study: its tables under data/, and its charts under figures/."""

import re

from ..records import Chart, Study
from ..work import QUIET, Runner
from .tables import SUFFIXES, render

_LONGEST_NAME = 80  # characters of a chart's name, since file systems limit a file's


def study_files(study: Study, runner: Runner = QUIET) -> dict[str, bytes]:
    """Every table in every format, and then each chart as SVG and PNG, by path."""
    files = {}
    for table in study.tables:
        for format, suffix in SUFFIXES.items():
            if format != "text":
                text = render(study, format, table.name)
                files[f"data/{study.name}-{table.name}.{suffix}"] = text.encode()
    tasks = [(chart,) for chart in study.charts]
    drawn = runner("drawing", _images, tasks, sizes=[len(chart.series) for chart in study.charts])
    for stem, images in zip(figure_stems(study), drawn, strict=True):
        files |= {f"{stem}.{format}": image for format, image in images.items()}
    return files


def _images(chart: Chart) -> dict[str, bytes]:
    from .figures import draw_as  # only a process that draws need wait for Matplotlib

    return draw_as([chart], ("svg", "png"))


def figure_stems(study: Study) -> list[str]:
    stems: list[str] = []
    for number, chart in enumerate(study.charts, 1):
        plain = re.sub(r"[^a-z0-9]+", "-", chart.name.lower())
        name = plain[-_LONGEST_NAME:].strip("-")
        stem = f"figures/{study.name}-{name}"
        stems.append(f"{stem}-{number}" if stem in stems else stem)
    return stems


def study_patterns(name: str) -> list[str]:
    return [f"data/{name}-*", f"figures/{name}-*"]
