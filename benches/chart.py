"""A bar chart of speed ratios, as SVG."""

import math
from collections.abc import Mapping

WIDTH, LEFT, RIGHT, TOP, ROW = 640, 150, 50, 56, 22
WIN, LOSS = "#2a7ab0", "#c8553d"


def ratio_chart(title: str, ratios: Mapping[str, float]) -> str:
    """Bars grow from 1 on a logarithmic scale: right for a win, and left for a loss."""
    low = min(math.floor(math.log2(min(ratios.values()))), -1)
    high = max(math.ceil(math.log2(max(ratios.values()))), 1)
    bottom = TOP + ROW * len(ratios)

    def x(ratio: float) -> int:
        return round(LEFT + (math.log2(ratio) - low) / (high - low) * (WIDTH - LEFT - RIGHT))

    def text(left: int, base: int, anchor: str, words: str) -> str:
        return f'<text x="{left}" y="{base}" text-anchor="{anchor}">{words}</text>'

    parts = ['<rect width="100%" height="100%" fill="white"/>', text(LEFT, 22, "start", title)]
    for tick in (2.0**power for power in range(low, high + 1)):
        colour = "#333" if tick == 1 else "#ddd"
        parts.append(f'<path d="M{x(tick)} {TOP - 4}V{bottom}" stroke="{colour}"/>')
        parts.append(text(x(tick), TOP - 10, "middle", f"{tick:g}"))
    for index, (name, ratio) in enumerate(sorted(ratios.items(), key=lambda item: -item[1])):
        top, (start, end) = TOP + ROW * index, sorted([x(1), x(ratio)])
        colour = WIN if ratio >= 1 else LOSS
        parts.append(f'<path d="M{start} {top + 11}H{end}" stroke="{colour}" stroke-width="14"/>')
        parts.append(text(LEFT - 10, top + 15, "end", name))
        parts.append(text(end + 5, top + 15, "start", f"{ratio:.2f}"))
    frame = f'width="{WIDTH}" height="{bottom + 10}" font-family="sans-serif" font-size="13"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>', *parts, "</svg>\n"])
