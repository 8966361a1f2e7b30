"""Draws points and a line as SVG or PNG. It needs only GDAL, so the image builds without a download."""

from pathlib import Path

import numpy as np
from osgeo import gdal

WIDTH, HEIGHT, MARGIN = 480, 320, 55

Point = tuple[float, float]
Stroke = tuple[Point, Point, int]  # two ends and a width; a stroke of no length is a dot
Text = tuple[Point, str]


def save(path: str, points: list[Point], line: list[Point], x_name: str, y_name: str) -> None:
    """The extension of the path chooses the format."""
    low, high = np.min(points + line, axis=0), np.max(points + line, axis=0)
    span = np.maximum(high - low, 1)

    def place(point: Point) -> Point:
        x, y = MARGIN + (0.05 + 0.9 * (point - low) / span) * (WIDTH - 2 * MARGIN, HEIGHT - 2 * MARGIN)
        return round(x, 1), round(y, 1)

    corner = (MARGIN, MARGIN)
    strokes: list[Stroke] = [(corner, (WIDTH - MARGIN, MARGIN), 1), (corner, (MARGIN, HEIGHT - MARGIN), 1)]
    strokes += [(place(line[0]), place(line[1]), 2), *((place(point), place(point), 8) for point in points)]
    texts: list[Text] = [((WIDTH / 2 - 35, 15), x_name), ((15, HEIGHT - MARGIN + 15), y_name)]
    for tick in np.linspace(low, low + span, 5):
        x, y = place(tick)
        texts += [((x - 10, MARGIN - 18), f"{tick[0]:.0f}"), ((MARGIN - 35, y - 4), f"{tick[1]:.1f}")]
    {".svg": save_svg, ".png": save_png}[Path(path).suffix](path, strokes, texts)


def save_svg(path: str, strokes: list[Stroke], texts: list[Text]) -> None:
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif"',
        'font-size="12" stroke-linecap="round"><rect width="100%" height="100%" fill="white"/>',
        *(
            f'<path d="M{x1} {HEIGHT - y1}L{x2} {HEIGHT - y2}" stroke="steelblue" stroke-width="{width}"/>'
            for (x1, y1), (x2, y2), width in strokes
        ),
        *(f'<text x="{x}" y="{HEIGHT - y}">{text}</text>' for (x, y), text in texts),
        "</svg>",
    ]
    Path(path).write_text("\n".join(parts))


def save_png(path: str, strokes: list[Stroke], texts: list[Text]) -> None:
    """GDAL cannot draw text, but it can turn a page of PDF into pixels."""
    drawing = "\n".join(
        [
            "1 J 0.27 0.51 0.71 RG",
            *(f"{width} w {x1} {y1} m {x2} {y2} l S" for (x1, y1), (x2, y2), width in strokes),
            *(f"BT /F 12 Tf {x} {y} Td <{text.encode().hex()}> Tj ET" for (x, y), text in texts),
        ]
    )
    font = "/Font << /F << /Type /Font /Subtype /Type1 /BaseFont /Helvetica >> >>"
    objects = [
        "<< /Type /Catalog /Pages 2 0 R >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {WIDTH} {HEIGHT}] /Contents 4 0 R /Resources << {font} >> >>",
        f"<< /Length {len(drawing)} >>\nstream\n{drawing}\nendstream",
    ]
    pdf, index = "%PDF-1.4\n", "xref\n0 5\n0000000000 65535 f \n"
    for number, content in enumerate(objects, 1):
        index += f"{len(pdf):010} 00000 n \n"
        pdf += f"{number} 0 obj\n{content}\nendobj\n"
    pdf += f"{index}trailer\n<< /Size 5 /Root 1 0 R >>\nstartxref\n{len(pdf)}\n%%EOF\n"
    gdal.FileFromMemBuffer("/vsimem/plot.pdf", pdf)
    gdal.Translate(path, "/vsimem/plot.pdf", format="PNG")
