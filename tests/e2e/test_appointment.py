"""`lazo console`: a whole appointment in the browser, and the limits on what the page may start."""

import json
import re
import shlex
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from browser import act, appointment, ask, laptop_page, update
from live import PATIENCE, cyton, wait_for
from playwright.sync_api import expect
from scipy.io import wavfile
from support import Run, lazo

pytestmark = pytest.mark.usefixtures("isolated")
expect.set_options(timeout=60_000)


def start_from_the_form(page, folder):
    """Goes through the check and the run to the result, and gives the run."""
    earlier = set(folder.glob("runs/*"))
    page.get_by_role("button", name="Go to the check").click()
    expect(page.locator("#readiness")).to_have_text("Every electrode in use is good.")
    page.get_by_role("button", name="Start").click()
    expect(page.locator("#read")).to_be_visible()
    (new,) = set(folder.glob("runs/*")) - earlier
    return Run(new)


def train_and_retest(folder, source):
    (folder / "brief").mkdir(parents=True)
    for prompt in ["instruction", "task", "thanks"]:
        wavfile.write(folder / f"brief/{prompt}.wav", 48_000, np.sin(np.arange(2400) / 10).astype(np.float32))
    with laptop_page() as page, appointment(folder, "--audio=none", "--input", source) as (_, address):
        page.goto(address)
        page.get_by_label("Participant", exact=True).fill("P01")
        page.get_by_label("Session", exact=True).fill("1")
        page.get_by_role("combobox", name="Input").select_option(source)
        page.get_by_role("combobox", name="Protocol").select_option(label="Capacity to perceive, by oddball")
        page.get_by_text("More settings").click()
        values = {"Electrodes": "C3, C4, P7", "Blocks": "7", "standards": "3", "interval": "100ms", "prompts": "brief"}
        for name, value in values.items():
            page.get_by_label(name, exact=True).fill(value)
        page.get_by_label("other-route").select_option("true")
        expect(page.locator("#command")).to_contain_text("other-route=true")
        expect(page.locator("#command")).to_contain_text("prompts=brief")
        shown = page.locator("#command").inner_text()
        trained = start_from_the_form(page, folder)
        assert shlex.split(shown) in [
            shlex.split(line) for line in re.findall("^lazo .*", (folder / "console.log").read_text(), re.M)
        ]

        page.get_by_role("button", name="Use this model").click()
        expect(page.get_by_label("Model", exact=True)).to_have_value(f"runs/{trained.folder.name}")
        page.get_by_label("Participant", exact=True).press_sequentially("23")
        expect(page.get_by_label("Model", exact=True)).to_have_value("")
        page.get_by_label("Participant", exact=True).fill("P01")
        expect(page.get_by_label("Model", exact=True)).to_have_value(f"runs/{trained.folder.name}")
        # The emulator repeats its signal, and epochs that the model has seen would be left out.
        for name, value in {"Session": "2", "Blocks": "7", "interval": "113ms"}.items():
            page.get_by_label(name, exact=True).fill(value)
        retested = start_from_the_form(page, folder)

        runs = [run.summary["run"] for run in (trained, retested)]
        assert [(run["graph"], run["participant"], run["session"], run["input"], run["status"]) for run in runs] == [
            ("oddball-assess", "P01", "1", [source], "done"),
            ("oddball-retest", "P01", "2", [source], "done"),
        ]
        assert (retested.folder / "files/1/model.json").read_bytes() == (trained.folder / "model.json").read_bytes()
        expect(page.locator("#headline")).to_contain_text("Inconclusive")
        expect(page.frame_locator("#report").locator("body")).to_contain_text(runs[1]["question"])
        expect(page.locator("#runs li")).to_have_count(2)
        page.get_by_label("Measure", exact=True).select_option(label="AUC")
        cells = page.locator("#across td:nth-child(2)").all_inner_texts()
        assert [float(cell.split()[0]) for cell in cells] == pytest.approx(
            [run.summary["auc"] for run in (trained, retested)], abs=1e-3
        )

        page.get_by_label("Language", exact=True).select_option("es")
        expect(page.locator("#headline")).to_contain_text("¿Sigue presente la respuesta")
        page.set_viewport_size({"width": 700, "height": 768})
        assert page.evaluate("document.documentElement.scrollWidth") <= 700


def test_two_runs_of_one_participant_need_no_terminal(tmp_path):
    """On the simulator and on the Cyton emulator at once, since both mostly wait."""
    with cyton() as (port, _), ThreadPoolExecutor() as pool:
        list(pool.map(train_and_retest, [tmp_path / "simulator", tmp_path / "cyton"], ["sim", f"cyton:{port}"]))


def begin(address, **choice):
    """Starts a run as the page does, and gives the address of its page."""
    assert ask(address + "start", {"input": "sim", "audio": "none", **choice}) == (200, {})
    wait_for(lambda: ask(address + "state")[1]["live"], "the check")
    act(address + "run/", "start")
    return address + "run/"


def test_a_run_outlives_a_reload_a_closed_page_and_the_console_itself(tmp_path):
    with appointment(tmp_path) as (process, address):
        begin(address, protocol="alpha-feedback", duration="2min")
        assert "a run is under way" in ask(address + "start", {"protocol": "record", "input": "sim"})[1]
        with laptop_page() as page:
            for visit in [lambda: page.goto(address), page.reload]:
                visit()
                expect(page.locator("#state")).to_have_text("Running")
                expect(page.locator("#left")).to_have_text(re.compile(r"About [012]:\d\d left"))
        own = re.findall(r"^console: (\S+)$", (tmp_path / "console.log").read_text(), re.MULTILINE)[1]
        process.kill()
        killed = update(own)["now"]
        wait_for(lambda: update(own)["now"] > killed + 0.5, "the run to go on")
        act(own, "stop")
    (folder,) = tmp_path.glob("runs/*")
    wait_for((folder / "report.html").exists, "the report")
    assert [action["action"] for action in Run(folder).summary["run"]["actions"]] == ["stop"]
    assert np.diff(Run(folder).signal("eeg")[0]) == pytest.approx(1 / 250)


def test_ending_the_console_closes_its_run_in_good_order(tmp_path):
    with appointment(tmp_path) as (process, address):
        run = begin(address, protocol="record")
        wait_for(lambda: update(run)["now"] > 0.1, "the first samples")
        process.terminate()
        assert process.wait(PATIENCE) == 0
    (folder,) = tmp_path.glob("runs/*")
    assert Run(folder).summary["run"]["status"] == "stopped" and (folder / "report.html").exists()


@pytest.fixture(scope="module")
def confined(tmp_path_factory, isolated):
    """A console in `inside`, which has a folder `outside` beside it."""
    root = tmp_path_factory.mktemp("limits")
    inside, outside = root / "inside", root / "outside"
    for folder in (inside, outside):
        folder.mkdir()
        wavfile.write(folder / "beep.wav", 48_000, np.sin(np.arange(2400) / 10).astype(np.float32))
        (folder / "own.yaml").write_text("lazo: 1\nextends: record\n")
    lazo("run", "record", "--fast", "--duration=1s", "--out", outside / "run")
    (inside / "link").symlink_to(outside)
    (inside / "extends.yaml").write_text("lazo: 1\nextends: ../outside/own.yaml\n")
    (inside / "reads.yaml").write_text(
        "lazo: 1\nextends: record\nset: {eeg.sim.recording: ../outside/run/recording.xdf}\n"
    )
    with appointment(inside, "--set", f"left-story={outside}/beep.wav") as (_, address):
        yield address, outside
    assert not (inside / "runs").exists()


OUTSIDE, NOT_FOUND = "outside the console's folder", "none of the devices"
REFUSED = [
    ({"protocol": "../outside/own.yaml"}, "none of the protocols"),
    ({"protocol": "link/own.yaml"}, "none of the protocols"),
    ({"protocol": "extends.yaml"}, OUTSIDE),
    ({"protocol": "reads.yaml"}, OUTSIDE),
    ({"input": "../outside/run/recording.xdf"}, "none of the inputs"),
    ({"input": "sim:../outside/run/recording.xdf"}, "none of the inputs"),
    ({"input": "cyton:../outside/port"}, "none of the inputs"),
    ({"audio": "--plugin=../outside/node.py"}, "none of the sound cards"),
    ({"participant": "--plugin=../outside/node.py"}, "letters and digits"),
    ({"duration": "--out=../outside/new"}, "time limit"),
    ({"plugin": "../outside/node.py"}, "unknown field"),
    ({"values": {"eeg.sim.recording": "beep.wav"}}, "unknown parameter"),
    ({"values": {"prompts": "../outside"}}, OUTSIDE),
    ({"values": {"prompts": "OUTSIDE"}}, OUTSIDE),
    ({"values": {"prompts": "link"}}, OUTSIDE),
    ({"values": {"prompts": "absent/../../outside"}}, OUTSIDE),
    ({"values": {"prompts": "../absent"}}, OUTSIDE),
    ({"values": {"condition": "../outside", "prompts": "$condition"}}, OUTSIDE),
    ({"values": {"target-sound": "{file: ../outside/beep.wav}"}}, OUTSIDE),
    ({"values": {"program": "touch"}}, "--allow-program"),
    ({"values": {"port": "../outside/port"}}, NOT_FOUND),
    ({"protocol": "bands-out", "values": {"host": "localhost"}}, NOT_FOUND),
    ({"protocol": "oddball-retest", "values": {"model": "../outside/run"}}, OUTSIDE),
    ({"protocol": "alpha-regimen", "values": {"sham": "link/run/recording.xdf"}}, OUTSIDE),
    ({"protocol": "attention-train", "values": {"left-story": "../outside/beep.wav"}}, OUTSIDE),
]


@pytest.mark.parametrize(("choice", "reason"), REFUSED, ids=[json.dumps(choice) for choice, _ in REFUSED])
def test_the_page_can_name_no_plugin_program_or_path_outside_its_folder(confined, choice, reason):
    address, outside = confined
    choice = json.loads(json.dumps(choice).replace("OUTSIDE", str(outside)))
    status, reply = ask(address + "start", {"protocol": "oddball-assess", "input": "sim", **choice})
    assert status == 400 and reason in reply, reply
    assert ask(address + "state")[1] == {}


def test_the_folder_and_what_the_command_line_allowed_are_within_reach(confined):
    address, outside = confined
    allowed = [("own.yaml", {}), ("oddball-assess", {"target-sound": "{file: beep.wav}"}), ("attention-train", {})]
    plans = [ask(address + "plan", {"protocol": name, "input": "sim", "values": values})[1] for name, values in allowed]
    assert [plan.get("error") for plan in plans] == [None] * 3
    assert f"left-story={outside}/beep.wav" in plans[2]["command"] and "left-story" not in plans[1]["command"]
    for path in ["report.html?run=../outside/run", "result?run=link/run", "link/run/report.html", "own.yaml"]:
        assert ask(address + path)[0] in (400, 404)
    assert ask(re.sub(r"\w{32}", "0" * 32, address) + "offer")[0] == 403
