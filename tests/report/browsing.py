"""What the tests do in a browser."""

import json
import subprocess
import threading

import depmt

DESKTOP = {"width": 1200, "height": 900}


class Tab:
    """Writes reports and opens them. Any request, console message or dialog fails the test."""

    def __init__(self, browser, path):
        self.path, self.events = path, []
        self.page = browser.new_page(offline=True, viewport=DESKTOP)
        self.page.on("request", lambda request: self.events.append(request.url.partition("#")[0]))
        for kind in ("console", "pageerror", "dialog"):
            self.page.on(kind, lambda event: self.events.append(str(event)))

    def open(self, outcome, **options):
        depmt.write_report(outcome, self.path, **options)
        self.page.goto(self.path.as_uri())
        if not isinstance(outcome, depmt.Audit):
            self.page.wait_for_selector("body[data-ready=all]", timeout=90_000)
        assert self.page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return self.page

    def __enter__(self):
        return self

    def __exit__(self, *_):
        markup = "main b, main i, main u, td *, img[src=x], svg a, svg tspan[style*=font]"
        assert self.page.locator(markup).count() == 0
        self.page.close()
        seen = {one for one in self.events if not one.startswith("blob:")}
        assert seen == {self.path.as_uri()}, seen


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def trace(page, plot, name):
    find = "([id, name]) => byId(id).data.find(trace => trace.name === name)"
    return page.wait_for_function(find, arg=[plot, name]).json_value()


def search(page, text):
    page.fill("#search", text)
    if text:
        page.press("#search", "Enter")


def chosen(page, name):
    page.wait_for_function("name => byId('feature-name').textContent.includes(name)", arg=name)


def saved_by(page, button):
    with page.expect_download(timeout=90_000) as saved:
        page.click(button)
    return saved.value


def is_in_sight(page, selector):
    """Whether an element is on the screen from top to bottom, with nothing over it."""
    return page.locator(selector).evaluate("""part => {
        const { left, top, bottom } = part.getBoundingClientRect();
        const isOnTop = y => part.contains(document.elementFromPoint(left + 2, y));
        return isOnTop(top + 2) && isOnTop(bottom - 2);
    }""")


def move_to(page, plot, x, y):
    """Put the mouse on a point of a plot."""
    page.locator(f"#{plot}").evaluate("plot => plot.scrollIntoView()")
    box = page.locator(f"#{plot} .nsewdrag").bounding_box()
    (left, right), (low, high) = page.evaluate(
        "id => ['xaxis', 'yaxis'].map(name => byId(id).layout[name].range)", plot
    )
    across, down = (x - left) / (right - left), (high - y) / (high - low)
    page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"], steps=2)
    page.wait_for_selector(f"#{plot} .hovertext")


def in_firefox(program, report, folder, steps):
    """Return what some JavaScript returns, once Firefox has drawn a report.

    Playwright needs a Firefox of its own. So the steps go into a copy of the page, and print there.
    """
    script = f"""<script>
    const tell = (answer) => dump(`\\nanswer ${{JSON.stringify(answer)}}\\n`);
    onerror = (error) => tell({{ error }});
    onunhandledrejection = ({{ reason }}) => tell({{ error: String(reason) }});
    (async () => {{
      while (document.body.dataset.ready !== "all") await new Promise(go => setTimeout(go, 100));
      {steps}
    }})().then(tell);
    </script>"""
    (copy := folder / "copy.html").write_text(report.read_text("utf-8") + script, "utf-8")
    switches = ("browser.dom.window.dump.enabled", "network.dns.disabled")
    (folder / "user.js").write_text("".join(f'user_pref("{one}", true);\n' for one in switches))
    line = [program, "--headless", "--offline", "--no-remote", "--profile", folder, copy.as_uri()]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "encoding": "utf-8"}
    with subprocess.Popen(line, env={"HOME": str(folder)}, **streams) as process:
        (patience := threading.Timer(120, process.terminate)).start()
        answer = next((text[7:] for text in process.stdout if text.startswith("answer ")), None)
        patience.cancel()
        process.terminate()
    assert answer, "Firefox gave no answer"
    found = json.loads(answer)
    assert "error" not in found, found
    return found
