"""Reading a page, as text or in a browser that has no network."""

import html
import json
import re
from contextlib import contextmanager

_FIGURE = re.compile(
    r'<figure id="([^"]+)">.*?<script type="application/json">(.*?)</script>', re.S
)


def content(page):
    return page[page.index("<main>") : page.index("</main>")]


def figures(page):
    return {name: json.loads(data) for name, data in _FIGURE.findall(content(page))}


def trace(figure, name):
    [found] = (each for each in figure["data"] if each.get("name", "").startswith(name))
    return found


def text(page):
    bare = re.sub(r"<script.*?</script>", "", content(page), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", bare)).split())


def first_sentence(page):
    return html.unescape(re.search(r'<p id="verdict"[^>]*>(.*?)</p>', page)[1])


def tone(page):
    return re.search(r'<p id="verdict" class="(\w+)"', page)[1]


@contextmanager
def opened(browser, path):
    """A tab with every figure drawn. On closing it fails for any complaint or request."""
    context = browser.new_context(offline=True, viewport={"width": 1400, "height": 900})
    tab, problems = context.new_page(), []
    tab.set_default_timeout(120_000)
    tab.on("console", lambda message: problems.append(message.text))
    tab.on("pageerror", lambda error: problems.append(error.stack))
    tab.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
    tab.on("request", lambda sent: sent.url == path.as_uri() or problems.append(sent.url))
    try:
        tab.goto(path.as_uri())
        tab.wait_for_selector("body[data-ready]")
        assert problems == []
        yield tab
        assert problems == []
    finally:
        context.close()


def undrawn(tab):
    """The figures in which plotly left no mark."""
    return tab.evaluate("""() => [...document.querySelectorAll("figure:has(> .plot)")]
        .filter((figure) => !figure.querySelector(".trace path[d], .hm image"))
        .map((figure) => figure.id)""")


def resize(tab, width):
    tab.set_viewport_size({"width": width, "height": 900})
    tab.wait_for_function("""() => [...document.querySelectorAll("figure > .plot")]
        .every((plot) => plot.layout.width === plot.clientWidth)""")


def overflowing(tab):
    """What is wider than its box or the window. A table may scroll within its own frame."""
    return tab.evaluate("""() => [...document.querySelectorAll("html, main *")]
        .filter((box) => !box.closest(".scroll, svg, .modebar-container"))
        .filter((box) => box.scrollWidth > box.clientWidth + 1 && box.clientWidth
            || box.getBoundingClientRect().right > innerWidth)
        .map((box) => box.outerHTML.slice(0, 80))""")


def first_page_sheets(tab, paper):
    style = tab.add_style_tag(content="main > :not(.first-page) { display: none }")
    printed = tab.pdf(format=paper)
    style.evaluate("(style) => style.remove()")
    return len(re.findall(rb"/Type\s*/Page\b", printed))


def hover(tab, figure, x, y):
    """The hover text with the mouse at a place on a figure's axes."""
    plot = tab.locator(f"#{figure} > .plot")
    plot.scroll_into_view_if_needed()
    left, top = plot.evaluate(
        """(plot, [x, y]) => {
            const { xaxis, yaxis } = plot._fullLayout, box = plot.getBoundingClientRect();
            return [box.x + xaxis._offset + xaxis.l2p(x), box.y + yaxis._offset + yaxis.l2p(y)];
        }""",
        [x, y],
    )
    tab.mouse.move(0, 0)
    labels = plot.locator(".hoverlayer text")
    labels.first.wait_for(state="detached")
    tab.mouse.move(left, top)
    labels.first.wait_for(state="attached")
    return " ".join(labels.all_text_contents())


def column(tab, listing, index):
    return tab.locator(f"#{listing} tbody td:nth-child({index + 1})").all_text_contents()
