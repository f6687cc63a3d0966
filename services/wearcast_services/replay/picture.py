"""A replay as a timeline: a line for each asset, with its cases as bars and its failures as marks."""

from datetime import UTC, datetime
from html import escape

import numpy as np

from wearcast_services.replay.running import Replayed
from wearcast_services.replay.scoring import Outcome

_WIDTH, _LEFT, _RIGHT, _TOP, _LINE = 1100, 130, 50, 86, 13
_MOST_ASSETS = 300
_BARS = {
    True: ("#56b4e9", "case that came true"),
    False: ("#e69f00", "false case"),
    None: ("#aaaaaa", "too soon to tell"),
}


def timeline_svg(replayed: Replayed, outcome: Outcome, title: str) -> str:
    named = {asset for asset, *_ in replayed.failures} | {case.asset for case, *_ in outcome.raised}
    assets = sorted(named, key=lambda name: (len(name), name))[:_MOST_ASSETS]
    y, height = {a: _TOP + _LINE * n for n, a in enumerate(assets)}, _TOP + _LINE * len(assets) + 10
    if len(named) > len(assets):
        title += f" The first {len(assets)} of {len(named):,} assets are shown."

    def x(hours: float) -> float:
        share = (min(hours, replayed.end) - replayed.start) / (replayed.end - replayed.start)
        return round(_LEFT + share * (_WIDTH - _LEFT - _RIGHT), 1)

    parts = [
        f'<rect width="{_WIDTH}" height="{height}" fill="white"/>',
        _text(10, 20, title, 'font-size="14"'),
    ]
    for place, (colour, label) in enumerate(_BARS.values()):
        parts += [
            _bar(10 + 160 * place, 30 + 160 * place, 42, colour, label),
            _text(36 + 160 * place, 46, label),
        ]
    for left, warned, label in (500, True, "failure warned of"), (660, False, "failure missed"):
        parts += [_mark(left, 42, warned, label), _text(left + 10, 46, label)]
    form = "%d %b %Y" if replayed.end - replayed.start > 6 * 24 else "%d %b %H:%M"
    for hours in np.linspace(replayed.start, replayed.end, 7).tolist():
        parts.append(f'<path d="M{x(hours)} {_TOP - 10}V{height}" stroke="#dddddd"/>')
        parts.append(
            _text(
                x(hours),
                _TOP - 14,
                f"{datetime.fromtimestamp(hours * 3600, UTC):{form}}",
                'text-anchor="middle"',
            )
        )
    for asset in assets:
        parts.append(f'<path d="M{_LEFT} {y[asset]}H{_WIDTH - _RIGHT}" stroke="#f0f0f0"/>')
        parts.append(_text(_LEFT - 8, y[asset] + 4, asset[-20:], 'text-anchor="end"'))
    for case, raised, true in outcome.raised:
        if case.asset in y:
            tip = f"{case.component or case.asset}: {case.summary}"
            parts.append(_bar(x(raised), x(case.closed), y[case.asset], _BARS[true][0], tip))
    for (asset, component, at), notice in zip(replayed.failures, outcome.notices, strict=True):
        if asset in y:
            parts.append(_mark(x(at), y[asset], notice is not None, f"{component} failed"))
    size = f'width="{_WIDTH}" height="{height}" font-family="sans-serif" font-size="11"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {size}>', *parts, "</svg>\n"])


def _text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x}" y="{y}" {style}>{escape(words)}</text>'


def _bar(start: float, stop: float, y: float, colour: str, tip: str) -> str:
    size = f'width="{max(stop - start, 2):.1f}" height="8"'
    return f'<rect x="{start}" y="{y - 4}" {size} fill="{colour}"><title>{escape(tip)}</title></rect>'


def _mark(x: float, y: float, warned: bool, tip: str) -> str:
    if warned:
        return f'<circle cx="{x}" cy="{y}" r="2.5"><title>{escape(tip)}</title></circle>'
    cross = f'd="M{x - 4} {y - 4}l8 8m0 -8l-8 8" stroke="#d55e00" stroke-width="2"'
    return f"<path {cross}><title>{escape(tip)}</title></path>"
