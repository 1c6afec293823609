"""The page that shows how a link game converged, and its critical links."""

from collections.abc import Mapping, Sequence
from html import escape

from maps.charts import Axis, Series, chart
from maps.language import _, current, local
from maps.templating import render

_LINKS_SHOWN = 15
_MANY_ROUNDS = 500
_STYLE = """
body{font:16px/1.45 system-ui,sans-serif;color:#222;background:#fff;max-width:66rem;
margin:0 auto;padding:1rem;overflow-wrap:anywhere}
h1{font-size:1.5rem}h2{font-size:1.1rem;margin-bottom:.2rem}p{margin:.2rem 0 .8rem;color:#444}
dl{display:flex;flex-wrap:wrap;gap:.6rem 2rem}dt{color:#444}dd{margin:0;font-size:1.3rem}
main{display:grid;gap:0 2.5rem;grid-template-columns:repeat(auto-fit,minmax(min(100%,24rem),1fr))}
table{border-collapse:collapse;width:100%;table-layout:fixed;font-size:.9rem;
font-variant-numeric:tabular-nums}
th,td{padding:.2rem .3rem;border-bottom:1px solid #ddd;text-align:right}
th:first-child,td:first-child{text-align:left;width:36%}th{overflow-wrap:normal}
summary{cursor:pointer;padding:.5rem 0}
"""

CriticalLink = tuple[str, float, float]
"""A link's name, its failure probability, and its expected passes."""


def convergence_page(
    *,
    figures: Mapping[str, str],
    verdict: str,
    rounds: Sequence[int],
    costs: Sequence[float],
    bounds: Sequence[float],
    link_use: Sequence[Series],
    critical_links: Sequence[CriticalLink],
) -> str:
    """Return a page that works offline. `costs` and `bounds` have an entry for each iteration."""
    by_round = Axis(_("Iteration"), log=max(rounds) > _MANY_ROUNDS)
    cost_chart = chart(
        [Series(_("Worst-case cost"), rounds, costs), Series(_("Estimated bound"), rounds, bounds)],
        title=_("Worst-case cost and its estimated lower bound, by iteration"),
        x=by_round,
        y=Axis(_("Cost of a delivery round")),
    )
    # Smaller gaps are rounding, which would stretch the axis over empty decades.
    gaps = [
        100 * (1 - bound / cost) if bound < cost * (1 - 1e-8) else 0.0
        for cost, bound in zip(costs, bounds, strict=True)
    ]
    sections = [
        _section(_("Cost"), _("The value of the game lies at or below the upper line."), cost_chart)
    ]
    if any(gaps):
        gap_chart = chart(
            [Series(_("Estimated gap"), rounds, gaps)],
            title=_("Estimated gap, by iteration"),
            x=by_round,
            y=Axis(_("Percent of the worst-case cost"), log=True),
        )
        note = _("The distance between the two lines. Iterations with no gap are left out.")
        sections.append(_section(_("Gap"), note, gap_chart))
    if link_use:
        use_chart = chart(
            link_use,
            title=_("Use of the most critical links, by iteration"),
            x=by_round,
            y=Axis(_("Expected passes per delivery round"), from_zero=True),
        )
        note = _("The most critical links, both directions together.")
        sections.append(_section(_("Link use"), note, use_chart))
    note = _("The links that the adversary fails: under this mix, they would cost most.")
    sections.append(_section(_("Critical links"), note, _critical(critical_links)))
    headline = "".join(
        f"<div><dt>{escape(name)}</dt><dd>{escape(value)}</dd></div>"
        for name, value in figures.items()
    )
    title = escape(_("The link game"))
    return (
        f'<!doctype html>\n<html lang="{current().tag}"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f'<title>{title}</title><link rel="icon" href="data:,"><style>{_STYLE}</style></head>'
        f"<body><h1>{title}</h1><dl>{headline}</dl><p>{escape(verdict)}</p>"
        f"<main>{''.join(sections)}</main>{render('translation_note.html')}</body></html>\n"
    )


def _section(heading: str, note: str, content: str) -> str:
    return f"<section><h2>{escape(heading)}</h2><p>{escape(note)}</p>{content}</section>\n"


def _critical(links: Sequence[CriticalLink]) -> str:
    if not links:
        return f"<p>{escape(_('None: no failure adds to the cost of this mix.'))}</p>"
    shown, rest = links[:_LINKS_SHOWN], links[_LINKS_SHOWN:]
    fold = escape(_("{count} more", "{count} more", count=len(rest)))
    more = f"<details><summary>{fold}</summary>{_table(rest)}</details>" if rest else ""
    return _table(shown) + more


def _table(links: Sequence[CriticalLink]) -> str:
    rows = "".join(
        f"<tr><td>{escape(name)}</td><td>{local(probability, '.2%')}</td>"
        f"<td>{local(use, '.3f')}</td></tr>"
        for name, probability, use in links
    )
    titles = _("Link"), _("Failure probability"), _("Expected passes")
    headings = "".join(f"<th>{escape(title)}</th>" for title in titles)
    return f"<table><tr>{headings}</tr>{rows}</table>"
