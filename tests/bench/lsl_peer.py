"""LSL in, a band-pass, LSL out, in a peer: `lsl_peer.py relay|ezmsg|timeflux INPUT OUTPUT`."""

import json
import sys
import tempfile


def relay(source: str, name: str) -> None:
    """No filter and no framework: liblsl's inlet joined to its outlet."""
    import pylsl

    (info,) = pylsl.resolve_byprop("name", source, timeout=60)
    inlet = pylsl.StreamInlet(info)
    outlet = pylsl.StreamOutlet(
        pylsl.StreamInfo(name, "EEG", info.channel_count(), info.nominal_srate(), "double64", name)
    )
    while True:
        outlet.push_sample(*inlet.pull_sample())


def ezmsg(source: str, name: str) -> None:
    import ezmsg.core as ez
    from ezmsg.lsl.inlet import LSLInfo, LSLInletUnit
    from ezmsg.lsl.outlet import LSLOutletUnit
    from ezmsg.sigproc.butterworthfilter import ButterworthFilter

    inlet = LSLInletUnit(info=LSLInfo(name=source, type="EEG"), use_lsl_clock=True)
    band = ButterworthFilter(axis="time", order=4, cuton=8.0, cutoff=12.0, coef_type="sos")
    outlet = LSLOutletUnit(stream_name=name, stream_type="EEG", assume_lsl_clock=True)
    wires = [(inlet.OUTPUT_SIGNAL, band.INPUT_SIGNAL), (band.OUTPUT_SIGNAL, outlet.INPUT_SIGNAL)]
    ez.run(components={"IN": inlet, "BAND": band, "OUT": outlet}, connections=wires, force_single_process=True)


def timeflux(source: str, name: str) -> None:
    import pylsl
    from timeflux.timeflux import main

    # Timeflux imports two names that pylsl has dropped.
    pylsl.resolve_stream, pylsl.pylsl = None, pylsl
    lsl, band = "timeflux.nodes.lsl", {"rate": 1000, "frequencies": [8, 12], "order": 4}
    nodes = [
        {"id": "inlet", "module": lsl, "class": "Receive", "params": {"value": source}},
        {"id": "band", "module": "timeflux_dsp.nodes.filters", "class": "IIRFilter", "params": band},
        {"id": "outlet", "module": lsl, "class": "Send", "params": {"name": name, "rate": 1000}},
    ]
    edges = [{"source": "inlet", "target": "band"}, {"source": "band", "target": "outlet"}]
    # Timeflux polls. A rate of 0 does so without a pause, which is its quickest.
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        json.dump({"graphs": [{"id": "loop", "rate": 0, "nodes": nodes, "edges": edges}]}, file)
        file.flush()
        sys.argv = ["timeflux", file.name]
        main()


if __name__ == "__main__":
    {"relay": relay, "ezmsg": ezmsg, "timeflux": timeflux}[sys.argv[1]](*sys.argv[2:])
