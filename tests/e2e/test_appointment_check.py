"""The check before a run: electrodes, impedance and the test tone."""

import numpy as np
import pytest
from browser import act, ask, laptop_page, live_run, update
from live import SoundServer, cyton, wait_for
from playwright.sync_api import expect
from support import Run

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def page():
    with laptop_page() as page:
        yield page


def recorded_states(folder):
    return {one["label"]: one["state"] for one in Run(folder).summary["electrodes"]}


def test_flat_noisy_and_humming_electrodes_are_named_before_start_and_in_the_results(page, tmp_path):
    seconds = np.arange(250 * 120) / 250
    signals = np.random.default_rng(1).normal(0, [10, 0, 460, 10], (len(seconds), 4))
    signals[:, 3] += 100 * np.sin(2 * np.pi * 50 * seconds)
    header = "time,Fz (uV),T7 (uV),T8 (uV),Oz (uV)"
    np.savetxt(tmp_path / "eeg.csv", np.c_[seconds, signals], "%.3f", ",", header=header, comments="")
    flags = ["--input", tmp_path / "eeg.csv", "--wait", "--duration=2s"]
    with live_run("record", tmp_path / "run", *flags) as (process, address):
        page.goto(address)
        expect(page.locator(".electrodes li")).to_have_text(["Fz good", "T7 flat", "T8 noisy", "Oz mains hum"])
        expect(page.locator("#readiness")).to_have_text("3 electrodes need attention.")
        expect(page.locator(".head [data-look=bad]")).to_have_text(["T7", "T8"])
        front, left, right, back = (mark.bounding_box() for mark in page.locator(".head circle").all())
        assert left["x"] < front["x"] < right["x"] and front["y"] < left["y"] < back["y"]
        page.click("#start")
        assert process.wait(60) == 0
    assert recorded_states(tmp_path / "run") == {"Fz": "ok", "T7": "flat", "T8": "noisy", "Oz": "mains"}
    # The check used up none of the recording.
    assert Run(tmp_path / "run").signal("eeg")[1][0] == pytest.approx(signals[0], abs=0.002)


def test_an_impedance_of_500_kilohms_is_named_before_start_and_in_the_results(page, tmp_path):
    with cyton("--impedance", "500kOhm") as (port, _):
        flags = ["--input", f"cyton:{port}", "--set=channels=O1", "--wait", "--duration=1s"]
        with live_run("record", tmp_path, *flags) as (process, address):
            page.goto(address)
            expect(page.locator(".electrodes li").first).to_contain_text("O1 high impedance")
            assert float(page.locator(".head .number").first.text_content().removesuffix(" kΩ")) == pytest.approx(
                500, rel=0.02
            )
            page.click("#start")
            assert process.wait(60) == 0
    assert recorded_states(tmp_path) == {"O1": "impedance"}
    assert "the check before the run found O1 too high in impedance" in Run(tmp_path).summary["warnings"]


def test_a_lost_amplifier_is_named_and_its_electrodes_are_no_longer_called_good(page, tmp_path):
    with cyton() as (port, emulator):
        flags = ["--input", f"cyton:{port}", "--set=eeg.cyton.impedance=false", "--wait"]
        with live_run("alpha-feedback", tmp_path, *flags) as (process, address):
            page.goto(address)
            expect(page.locator(".electrodes li").first).to_have_text("O1 good")
            emulator.terminate()
            expect(page.locator("#trouble")).to_contain_text("unplugged")
            expect(page.locator(".electrodes")).not_to_contain_text("good")
            expect(page.locator("#start")).to_be_disabled()
            page.click("#cancel")
            assert process.wait(60) == 0


def test_the_tone_reaches_one_ear_and_stays_under_the_protocols_ceiling(tmp_path):
    server, ceiling = SoundServer(tmp_path), 10 ** (-30 / 20)
    flags = ["--wait", "--set=ears.ceiling=-30dBFS"]
    with (
        server.running(),
        live_run("alpha-feedback", tmp_path / "run", *flags, audio="default", env=server.env) as (process, address),
    ):

        def is_heard(action, ear):
            # A busy machine may miss a whole tone, so it is asked for again.
            act(address, action)
            asked = update(address)["now"]
            wait_for(lambda: update(address)["now"] > asked + 0.8, "the tone's end")
            return np.abs(server.heard()[:, ear]).max() > ceiling / 2

        wait_for(lambda: is_heard("tone-left", 0), "the left tone")
        assert np.abs(server.heard()[:, 1]).max() < 1e-6
        wait_for(lambda: is_heard("tone-right", 1), "the right tone")
        assert np.abs(server.heard()).max() < 1.02 * ceiling
        assert ask(address + "action", {"action": "mark"}) == (400, "the run has not started")
        act(address, "stop")
        assert process.wait(60) == 0
    assert not (tmp_path / "run").exists()
