"""Reading a page, as text or in a browser that has no network."""

import html
import json
import os
import re
import subprocess
import threading
from contextlib import contextmanager

import sim

NUMBER = re.compile(r"\d[\d,:.]*\d|\d")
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


def unexported_numbers(run):
    """Those in the text of a run's first page that its exported findings lack."""
    sim.export(run.folder)
    page = run.report.read_text("utf-8")
    first = page[page.index('<p id="verdict"') : page.index('<section id="day">')]
    first = re.sub(r"<figure.*?</figure>|<code>.*?</code>", "", first, flags=re.S)
    shown = set(NUMBER.findall(text(f"<main>{first}</main>")))
    assert len(shown) > 30
    return shown - set(NUMBER.findall((run.folder / "findings.csv").read_text("utf-8")))


def first_sentence(page):
    return html.unescape(re.search(r'<p id="verdict"[^>]*>(.*?)</p>', page)[1])


def tone(page):
    return re.search(r'<p id="verdict" class="(\w+)"', page)[1]


@contextmanager
def opened(browser, path, width=1400, **device):
    """A tab with every figure drawn. On closing it fails for any complaint or request."""
    context = browser.new_context(offline=True, viewport={"width": width, "height": 900}, **device)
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


_UNDRAWN = """[...document.querySelectorAll("figure:has(> .plot)")]
    .filter((figure) => !figure.querySelector(".trace path[d], .hm image"))
    .map((figure) => figure.id)"""
# Playwright drives only its own build of Firefox, so the page reports on itself.
_PROBE = """<script>
const errors = [];
console.error = (error) => errors.push(String(error));
addEventListener("error", (event) => errors.push(event.message));
const timer = setInterval(() => {
  if (!errors.length && !("ready" in (document.body?.dataset ?? {}))) return;
  clearInterval(timer);
  const figures = document.querySelectorAll("figure[data-drawn]").length;
  dump(`\\nPROBE ${JSON.stringify({ figures, errors, undrawn: UNDRAWN })}\\n`);
}, 100);
</script>""".replace("UNDRAWN", _UNDRAWN)


def undrawn(tab):
    """The figures in which plotly left no mark."""
    return tab.evaluate(_UNDRAWN)


def in_firefox(firefox, path, folder):
    """How many figures it drew, those that it did not, and any errors."""
    page = folder / "probed.html"
    page.write_text(path.read_text("utf-8").replace("<title>", f"{_PROBE}<title>", 1), "utf-8")
    (folder / "user.js").write_text('user_pref("browser.dom.window.dump.enabled", true);\n')
    command = [
        firefox,
        "--headless",
        "--offline",
        "--no-remote",
        "--profile",
        folder,
        page.as_uri(),
    ]
    environment = os.environ | {"HOME": str(folder)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        watchdog = threading.Timer(120, process.kill)
        watchdog.start()
        try:
            said = next((line for line in process.stdout if line.startswith("PROBE ")), None)
        finally:
            watchdog.cancel()
            process.kill()
    assert said, "Firefox did not finish the page"
    return json.loads(said.removeprefix("PROBE "))


def time_ranges(tab):
    """Each figure of time's range of x, once all have been redrawn."""
    tab.wait_for_selector("#time:not([aria-busy=true])")
    return tab.evaluate("""Object.fromEntries([...document.querySelectorAll(".plot[tabindex]")]
        .map((plot) => [plot.parentElement.id, plot._fullLayout.xaxis.range]))""")


def y_range(tab, figure):
    return tab.locator(f"#{figure} > .plot").evaluate("(plot) => plot._fullLayout.yaxis.range")


def drag(tab, figure, start, end):
    middle = sum(y_range(tab, figure)) / 2
    tab.mouse.move(*_on_screen(tab, figure, start, middle))
    tab.mouse.down()
    tab.mouse.move(*_on_screen(tab, figure, end, middle), steps=4)
    tab.mouse.up()
    tab.wait_for_selector("#time.zoomed")


def under_a_toolbar(tab):
    """The figures whose toolbar overlaps their caption, legend or data."""
    return tab.evaluate("""[...document.querySelectorAll("figure")].filter((figure) => {
        const bar = figure.querySelector(".modebar").getBoundingClientRect();
        return [...figure.querySelectorAll("figcaption, .find, .legend, .nsewdrag")]
            .map((part) => part.getBoundingClientRect())
            .some((box) => box.top < bar.bottom - 1 && bar.top < box.bottom - 1);
    }).map((figure) => figure.id)""")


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


def printed_headings(tab, listing):
    """On how many short sheets a table's rows are printed, and on how many its headings are.

    A PDF's text is compressed but its links are not, so links stand in for both.
    """
    tab.locator(f"#{listing}").evaluate("""(listing) => {
        for (const cell of listing.querySelectorAll("tr > :first-child")) {
            const text = cell.querySelector("button") ?? cell;
            text.insertAdjacentHTML("beforeend", `<a href="about:${cell.localName}">*</a>`);
        }
    }""")
    style = tab.add_style_tag(content="figure { display: none !important }")
    printed = tab.pdf(width="210mm", height="100mm")
    style.evaluate("(style) => style.remove()")
    tab.locator("a[href^='about:']").evaluate_all("(all) => all.forEach((a) => a.remove())")
    objects = dict(re.findall(rb"(\d+) 0 obj(.*?)endobj", printed, re.S))
    sheets = [
        b"".join(objects[number] for number in re.findall(rb"(\d+) 0 R", links))
        for links in re.findall(rb"/Annots \[(.*?)\]", printed, re.S)
    ]
    return [sum(link in sheet for sheet in sheets) for link in (b"about:td", b"about:th")]


def stays_in_view(tab, listing, index):
    """Whether a column is at the left, and on top, once its table is scrolled to the right."""
    return tab.locator(f"#{listing} .scroll").evaluate(
        """(frame, index) => {
            frame.scrollIntoView({ block: "center" });
            frame.scrollTo(9000, 0);
            const cell = frame.querySelector("tbody tr:not([hidden])").cells[index];
            const x = frame.getBoundingClientRect().x + 2, y = cell.getBoundingClientRect().y + 2;
            return frame.scrollLeft > 50 && document.elementFromPoint(x, y) === cell;
        }""",
        index,
    )


def _on_screen(tab, figure, x, y):
    return tab.locator(f"#{figure} > .plot").evaluate(
        """(plot, [x, y]) => {
            plot.scrollIntoView({ block: "center" });
            const { xaxis, yaxis } = plot._fullLayout, box = plot.getBoundingClientRect();
            return [box.x + xaxis._offset + xaxis.l2p(x), box.y + yaxis._offset + yaxis.l2p(y)];
        }""",
        [x, y],
    )


def hover(tab, figure, x, y):
    """The hover text with the mouse at a place on a figure's axes."""
    left, top = _on_screen(tab, figure, x, y)
    tab.evaluate("new Promise(requestAnimationFrame)")  # scrolling hides the text
    tab.mouse.move(0, 0)
    labels = tab.locator(f"#{figure}").locator(".hoverlayer text, .tip:visible")
    labels.first.wait_for(state="detached")
    tab.mouse.move(left, top)
    labels.first.wait_for(state="attached")
    return " ".join(labels.all_text_contents())


def press(tab, figure, x, y, *, touch=False):
    """A click or a tap at a place on a figure's axes."""
    place = _on_screen(tab, figure, x, y)
    tab.evaluate("new Promise(requestAnimationFrame)")
    (tab.touchscreen.tap if touch else tab.mouse.click)(*place)


def go_to(tab, typed):
    """Types into the bar of time, and gives the range that is then shown, or the complaint."""
    field = tab.get_by_label("Go to a time or a span")
    field.fill(typed)
    field.press("Enter")
    ranges = set(map(tuple, time_ranges(tab).values()))
    if (alert := tab.get_by_role("alert")).is_visible():
        return alert.text_content()
    [shown] = ranges
    return shown


def column(tab, listing, index):
    return tab.locator(f"#{listing} tbody td:nth-child({index + 1})").all_text_contents()


def rows(page, listing):
    """A table's cells as text, each with its note."""
    body = re.search(rf'id="{listing}">.*?<tbody>(.*?)</tbody>', content(page), re.S)[1]
    return [
        [
            html.unescape(re.sub(r"<[^>]*>", " ", cell)).strip()
            for cell in re.findall(r"<td[^>]*>(.*?)</td>", row)
        ]
        for row in re.findall(r"<tr>(.*?)</tr>", body)
    ]
