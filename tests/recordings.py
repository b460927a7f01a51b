"""Small recordings written from their formats' specifications, with none of Lazo's code."""

import json
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from support import lazo


def info(path: Path, *flags: object) -> dict[str, Any]:
    return json.loads(lazo("info", path, "--json", *flags).stdout)


def events(path: Path, *flags: object) -> list[tuple[float, str]]:
    return [(round(event["time"], 6), event["label"]) for event in info(path, *flags)["events"]]


def signals(path: Path, folder: Path, *flags: object) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each channel's times and values as Lazo reads them, by way of XDF, which holds them exactly."""
    import pyxdf

    lazo("convert", path, folder / "read.xdf", "--force", *flags)
    streams, _ = pyxdf.load_xdf(folder / "read.xdf", dejitter_timestamps=False)
    return {
        channel["label"][0]: (stream["time_stamps"], stream["time_series"][:, column])
        for stream in streams
        if stream["info"]["channel_format"] == ["double64"]
        for column, channel in enumerate(stream["info"]["desc"][0]["channels"][0]["channel"])
    }


def edf(
    path: Path,
    channels: Sequence[tuple[str, bytes, float, Sequence[int]]],
    rate: int = 100,
    width: int = 2,
    annotations: Sequence[bytes] = (),
    records: int | None = None,
    kind: str = "C",
) -> Path:
    """Records of 1 s. A channel is its label, unit, greatest value and codes; `width` 3 is BDF."""
    top, count = 2 ** (8 * width - 1) - 1, len(channels[0][3]) // rate
    rows = [(label, unit, -limit, limit, -top, top, rate) for label, unit, limit, _ in channels]
    rows += [("EDF Annotations", b"", -1, 1, -top, top, 60)] if annotations else []

    def field(value: object, size: int) -> bytes:
        return (value if isinstance(value, bytes) else str(value).encode()).ljust(size)

    head = [(b"0" if width == 2 else b"\xffBIOSEMI", 8), ("X X X X", 80), ("Startdate 02-MAR-2021 X X X", 80)]
    head += [("02.03.21", 8), ("04.05.06", 8), (256 * (len(rows) + 1), 8), (f"EDF+{kind}" if annotations else "", 44)]
    head += [(count if records is None else records, 8), (1, 8), (len(rows), 4)]
    for column, size in ((0, 16), (None, 80), (1, 8), (2, 8), (3, 8), (4, 8), (5, 8), (None, 80), (6, 8), (None, 32)):
        head += [("" if column is None else row[column], size) for row in rows]
    body = b""
    for record in range(count):
        for *_, codes in channels:
            part = np.asarray(codes[record * rate : (record + 1) * rate], "<i4")
            body += part.view("u1").reshape(-1, 4)[:, :width].tobytes()
        body += annotations[record].ljust(60 * width, b"\0") if annotations else b""
    path.write_bytes(b"".join(field(*entry) for entry in head) + body)
    return path


def brainvision(path: Path, values: np.ndarray, markers: Sequence[str] = (), unit: str = "µV") -> Path:
    """Frames by channels at 100 Hz. A marker is what follows `Mk1=`."""
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={path.stem}.eeg\n"
    channels = "".join(f"Ch{n}=E{n},,1,{unit}\n" for n in range(1, values.shape[1] + 1))
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={path.stem}.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation=MULTIPLEXED\nNumberOfChannels={values.shape[1]}\nSamplingInterval=10000\n"
        f"[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n{channels}"
    )
    listed = "".join(f"Mk{n}={marker}\n" for n, marker in enumerate(markers, 1))
    title = "Brain Vision Data Exchange Marker File, Version 1.0"
    path.with_suffix(".vmrk").write_text(f"{title}\n{common}[Marker Infos]\n{listed}")
    values.astype("<f4").tofile(path.with_suffix(".eeg"))
    return path


def xdf_chunk(tag: int, stream: int, content: bytes) -> bytes:
    return struct.pack("<BIHI", 4, len(content) + 6, tag, stream) + content


def xdf_header(
    stream: int, name: str, rate: float, count: int = 1, labels: Sequence[str] = (), kind: str = ""
) -> bytes:
    """With a rate or a kind it is a stream of floats, and without one of strings."""
    channels = "".join(f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels)
    kind, values = (kind or "EEG", "float32") if rate or kind else ("Markers", "string")
    xml = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{count}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>{values}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    return xdf_chunk(2, stream, xml.encode())


def xdf_samples(stream: int, stamps: Sequence[float], samples: Sequence[Any]) -> bytes:
    def packed(sample: Any) -> bytes:
        return bytes([1, len(sample)]) + sample.encode() if isinstance(sample, str) else np.float32(sample).tobytes()

    rows = (struct.pack("<Bd", 8, stamp) + packed(sample) for stamp, sample in zip(stamps, samples, strict=True))
    return xdf_chunk(3, stream, struct.pack("<BI", 4, len(stamps)) + b"".join(rows))


def xdf(path: Path, *chunks: bytes) -> Path:
    head = b"<info><version>1.0</version></info>"
    path.write_bytes(b"XDF:" + struct.pack("<BBH", 1, len(head) + 2, 1) + head + b"".join(chunks))
    return path
