"""The console and the report, in headless Chromium."""

import http.client
import json
import re
import socket
import time
from urllib.parse import urlsplit

import numpy as np
import pytest
from browser import laptop_page, live_run
from playwright.sync_api import expect
from support import Run, lazo

MARKUP = "<img src=x onerror=document.title=1>"
expect.set_options(timeout=30_000)

# The share of a canvas that is in the first line's colour.
INK = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 20, canvas.width, canvas.height - 20);
  return data.filter((blue, at) => at % 4 === 2 && blue > data[at - 2] + 120).length / (data.length / 4);
}"""


@pytest.fixture(scope="module")
def page():
    with laptop_page() as page:
        yield page


def wait_until(page, seconds):
    expect(page.locator("#clock")).to_have_text(re.compile(rf"0:(0[{seconds}-9]|[1-5]\d)"))


def test_an_operator_runs_a_session_by_keyboard(page, tmp_path):
    with live_run("alpha-feedback", tmp_path, "--wait", "--save-audio") as (process, address):
        page.goto(address)
        expect(page.locator("#state")).to_have_text("Waiting for Start")
        assert list(tmp_path.iterdir()) == []
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        wait_until(page, 3)
        expect(page.locator(".electrodes li")).to_have_text(["O1 ok", "O2 ok"])
        assert min(canvas.evaluate(INK) for canvas in page.locator("canvas").all()) > 0.0005
        expect(page.locator("#diagram")).to_contain_text("band-envelope")

        volume = page.get_by_label("ears.volume")
        volume.fill("900")
        volume.press("Enter")
        expect(page.locator("#refusal")).to_contain_text("ears.volume")
        volume.fill("-20")
        volume.press("Enter")
        expect(page.locator("#refusal")).to_be_hidden()
        page.get_by_label("Text of the mark").fill("eyes closed")
        page.keyboard.press("Enter")
        page.wait_for_timeout(1500)
        page.locator("#stop").press("Enter")
        assert process.wait(30) == 0

    done = Run(tmp_path)
    actions = {action["action"]: action for action in done.summary["run"]["actions"]}
    assert list(actions) == ["set", "mark", "stop"] and actions["mark"]["text"] == "eyes closed"
    assert done.summary["run"]["status"] == "stopped" and "footer" in done.streams["envelope"]
    # The second tone is constant, so only the volume changes it.
    rate, audio = done.audio()
    changed = int(actions["set"]["time"] * rate)
    before, after = (np.std(audio[start : start + rate // 2, 1]) for start in (changed - rate, changed + rate // 2))
    assert 20 * np.log10(after / before) == pytest.approx(-20, abs=0.2)
    lazo("replay", tmp_path, "--verify")


def test_markup_stays_text_and_bad_electrodes_are_named(page, tmp_path):
    seconds = np.arange(250 * 60) / 250
    noise = np.random.default_rng(1).normal(0, 10, len(seconds))
    hum = noise + 80 * np.sin(2 * np.pi * 50 * seconds)
    rows = zip(seconds, noise, hum, np.zeros(len(seconds)), np.minimum(noise, 0), strict=True)
    lines = [f"{t:.3f},{a:.3f},{b:.3f},{c},{d:.3f},{MARKUP if t == 0.5 else ''}" for t, a, b, c, d in rows]
    (tmp_path / "eeg.csv").write_text("\n".join([f"time,{MARKUP} (uV),Hum (uV),Loose (uV),Railed (uV),marker", *lines]))
    graph = {
        "lazo": 1,
        "title": MARKUP,
        "nodes": {
            "eeg": {"type": "input"},
            "person": {"type": "operator", "questions": True},
            "all": {"type": "pick", "in": "person"},
        },
        "record": ["eeg"],
        "views": [{"kind": "log", "of": ["eeg.markers", "all"]}, {"kind": "subject", "of": "all"}],
    }
    (tmp_path / "graph.yaml").write_text(json.dumps(graph))
    with live_run(tmp_path / "graph.yaml", tmp_path / "run", "--input", tmp_path / "eeg.csv") as (process, address):
        page.goto(address)
        page.get_by_label("Question").fill(f"{MARKUP}?")
        page.keyboard.press("Enter")
        expect(page.locator("[data-kind=log] li")).to_contain_text([MARKUP, f"question · {MARKUP}?"])
        expect(page.locator(".electrodes li")).to_have_text(
            [f"{MARKUP} ok", "Hum mains", "Loose flat", "Railed clipped"]
        )
        assert page.locator("img").count() == 0
        page.goto(address + "subject.html")
        expect(page.locator("#words")).to_have_text(f"{MARKUP}?")
        expect(page.locator("#timing")).to_contain_text("ms late")
        process.terminate()
        assert process.wait(30) == 0
    page.goto((tmp_path / "run/report.html").as_uri())
    assert page.title() == MARKUP and page.locator("img, script").count() == 0
    for shown in [f"{MARKUP}?", f"{MARKUP} (1)"]:
        expect(page.get_by_role("cell", name=shown, exact=True)).to_be_visible()
    expect(page.locator("svg").first).to_contain_text(MARKUP)


def test_strangers_are_refused_and_a_stuck_client_holds_nothing_up(tmp_path):
    with live_run("alpha-feedback", tmp_path, "--duration", "60s") as (process, address):
        url = urlsplit(address)

        def ask(path, body=None, **headers):
            connection = http.client.HTTPConnection(url.hostname, url.port, timeout=30)
            connection.request("POST" if body else "GET", path, body, headers)
            response = connection.getresponse()
            return response.status, response.read()

        stop, action = '{"action": "stop"}', url.path + "action"
        for path in ["/", "/update", "/console.js", f"/{'0' * 32}/", url.path[:-2] + "/"]:
            assert ask(path)[0] == 403
        assert ask("/action", stop)[0] == 403
        assert ask(action, stop, Origin="http://example.org")[0] == 403
        assert ask(action, stop, Origin="null")[0] == 403
        assert ask(action, stop, Host=f"example.org:{url.port}")[0] == 403
        assert ask(action, "{")[0] == 400

        with socket.create_connection((url.hostname, url.port)) as stuck:
            stuck.sendall(f"GET {url.path}update HTTP/1.1\r\nHost: {url.netloc}\r\n\r\n".encode() * 200)
            while json.loads(ask(url.path + "update")[1])["now"] < 1.5:
                time.sleep(0.2)
            assert ask(action, stop, Origin=f"http://{url.netloc}")[0] == 200
            assert process.wait(30) == 0
    assert [action["action"] for action in Run(tmp_path).summary["run"]["actions"]] == ["stop"]
