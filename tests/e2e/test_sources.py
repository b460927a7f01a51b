"""One rig on every source: each must give the same account of channels, damage and markers."""

import numpy as np
import pybv
import pytest
from live import cyton, live, outlet, push_in_real_time
from recordings import edf, xdf, xdf_header, xdf_samples
from rhythms import write_csv
from support import lazo, run

RATE, SECONDS = 250, 4
LABELS = ["O1", "O2", "C3", "C4", "VEOG", "Fp1", "P7", "P8"]
GRAPH = f"""nodes:
  eeg:
    type: input
    reference: average
    exclude: [Fp1, P8]
    kinds: {{P7: other}}
    quality: flag
    sim: {{channels: {LABELS}}}
    cyton: {{labels: {LABELS}, triggers: D11}}
    ads1299: {{labels: {LABELS}, rate: 250Hz, model: {{pulses: 2Hz, 'off': 4}}}}
record: [eeg]
"""
# How C4 goes wrong. The simulated subject's electrodes never do.
FAULTS = {
    **dict.fromkeys(["csv", "brainvision", "lsl"], "noisy"),
    **dict.fromkeys(["edf", "bdf"], "flat"),
    **dict.fromkeys(["cyton", "ads1299"], "clipped"),
    "xdf": "missing",
    "sim": "ok",
}


def rig(fault):
    """The electrodes, a counter, and a trigger line that rests at 128 and whose code 3 settles over two frames."""
    values = np.random.default_rng(1).normal(0, 20, (RATE * SECONDS, len(LABELS)))
    values[:, 3] *= {"noisy": 23.2, "flat": 0, "missing": np.nan}[fault]
    frames = np.arange(len(values))
    line = 128 + np.where(frames < 125, 0, np.select([frames % 125 == 0, frames % 125 < 6], [1, 3]))
    return dict(zip([*LABELS, "Counter", "TRG"], [*values.T, frames % 256, line], strict=True))


def write(form, folder):
    channels = rig(FAULTS[form])
    values = np.column_stack(list(channels.values()))
    if form == "csv":
        return write_csv(folder / "rig.csv", RATE, **channels)
    if form == "brainvision":
        pybv.write_brainvision(
            data=values.T / 1e6, sfreq=RATE, ch_names=[*channels], fname_base="rig", folder_out=folder
        )
        return folder / "rig.vhdr"
    if form == "xdf":
        samples = xdf_samples(1, np.arange(len(values)) / RATE, values)
        return xdf(folder / "rig.xdf", xdf_header(1, "rig", RATE, len(channels), [*channels]), samples)
    top = 32767 if form == "edf" else 8388607
    signals = [(label, b"uV", top, np.round(own)) for label, own in channels.items()]
    return edf(folder / f"rig.{form}", signals, RATE, 2 if form == "edf" else 3)


@pytest.fixture(scope="module", params=FAULTS)
def recorded(request, tmp_path_factory, isolated):
    source, folder = request.param, tmp_path_factory.mktemp("rig")
    (folder / "graph.yaml").write_text(f"lazo: 1\n{GRAPH}")
    start = (folder / "graph.yaml", folder / "run", "--duration", f"{SECONDS - 0.2}s", "--input")
    if source == "lsl":
        channels = rig(FAULTS[source])
        sender = outlet("rig", RATE, [(label, "microvolts") for label in channels])
        with live(*start, "lsl:rig") as running:
            running.wait_until(sender.have_consumers, "the inlet")
            push_in_real_time([sender], np.column_stack(list(channels.values())), RATE)
            return source, running.result()
    if source == "cyton":
        with cyton("--pulses", "2Hz", "--off", 4) as (port, _), live(*start, f"cyton:{port}") as running:
            return source, running.result()
    if source == "ads1299":
        with live(*start, "ads1299:model") as running:
            return source, running.result()
    return source, run(*start, "sim" if source == "sim" else write(source, folder))


def labels(done, stream):
    return [channel["label"][0] for channel in done.streams[stream]["info"]["desc"][0]["channels"][0]["channel"]]


def markers(done):
    return [(round(event["time"], 3), event["label"]) for event in done.events("eeg/raw.markers")]


def test_all_is_the_electrodes_and_the_rest_is_accounted_for(recorded):
    source, done = recorded
    assert labels(done, "eeg") == LABELS[:5]
    expected = {"Fp1": "excluded", "P7": "no electrode, as you said", "P8": "excluded"}
    if source not in ["sim", "cyton", "ads1299"]:
        expected["TRG"] = "a trigger line, by its name"
        # In a table, the reader takes the counter for itself.
        expected |= {} if source == "csv" else {"Counter": "a counter, by its name"}
    assert {one["channel"]: one["reason"] for one in done.summary["nodes"]["eeg"]["left_out"]} == expected
    lazo("report", done.folder)
    assert "no electrode, as you said" in (done.folder / "report.html").read_text()


def test_the_bad_electrode_is_named_and_no_other(recorded):
    source, done = recorded
    states = {one["label"]: one["state"] for one in done.summary["nodes"]["eeg"]["electrodes"]}
    assert states == dict.fromkeys(LABELS[:5], "ok") | {"C4": FAULTS[source]}
    assert ("C4 is" in done.stderr) == (source != "sim")


def test_the_average_is_of_the_good_eeg_alone(recorded):
    source, done = recorded
    members = done.signal("eeg")[1][2 * RATE :, : 4 if source == "sim" else 3]
    assert np.ptp(members.sum(axis=1)) < 1e-6 < members.std(axis=0).min()


def test_each_pulse_is_one_marker_at_its_first_edge(recorded):
    source, done = recorded
    code = "1" if source in ["cyton", "ads1299"] else "3"
    expected = [] if source == "sim" else [(pytest.approx(0.5 * nth, abs=0.0041), code) for nth in range(1, 8)]
    assert markers(done) == expected


def test_its_recording_gives_the_same_channels_and_markers_and_replays(recorded, tmp_path):
    _, done = recorded
    again = run(done.folder.with_name("graph.yaml"), tmp_path / "again", "--input", done.folder)
    assert (labels(again, "eeg"), markers(again)) == (labels(done, "eeg"), markers(done))
    assert np.array_equal(again.signal("eeg")[1], done.signal("eeg")[1])
    lazo("replay", done.folder, "--verify")
