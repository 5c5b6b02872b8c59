"""Writes small files in the vendors' binary layouts, so that the readers are tested without real ones."""

import io
import struct
import zipfile
from itertools import groupby

import numpy as np


def place(size, *fields):
    """A block of zeros with each (offset, layout, values...) packed into it."""
    block = bytearray(size)
    for offset, layout, *values in fields:
        struct.pack_into(layout, block, offset, *values)
    return bytes(block)


def packed(values, dtype):
    return np.asarray(values).astype(dtype).tobytes()


def spc_subfile(y, exponent, short=False, points=0, z=0):
    head = place(32, (1, "b", exponent), (4, "<f", z), (16, "<I", points))
    if exponent == -128:
        return head + packed(y, "<f4")
    return head + packed(np.round(y * 2.0 ** ((16 if short else 32) - exponent)), "<i2" if short else "<i4")


def spc(x, body, *, flags=0, exponent=-128, subfiles=1, y_code=2, date=0, z_code=0, z_step=0):
    fields = (flags, 0x4B, exponent, len(x), x[0], x[-1], subfiles, 3, y_code, z_code, date)
    return (
        place(512, (0, "<BBxbIddIBBBxI", *fields), (312, "<f", z_step))
        + packed(x, "<f4") * (flags == 0x80)
        + body
    )


def old_spc(x, *rows):
    fields = (4 * (len(rows) > 1), 0x4D, 2, len(x), x[0], x[-1], 3, 2, 97, 3, 9, 8, 46)
    words = (np.round(y * 2.0**30).astype("<i4").view("<u2").reshape(-1, 2)[:, ::-1] for y in rows)
    return place(224, (0, "<BBhfffBBH4B", *fields)) + b"".join(
        place(32, (1, "b", 2)) + row.tobytes() for row in words
    )


def perkinelmer_sp(x, y, name=b"lot 7.sp", y_unit=b"A"):
    def block(key, payload):
        return struct.pack("<HI", key, len(payload)) + payload

    def text(key, value):
        return block(key, struct.pack("<HH", 0x7523, len(value)) + value)

    members = [
        block(35698, struct.pack("<Hdd", 0x751D, x[0], x[-1])),
        block(35701, struct.pack("<HI", 0x752B, len(x))),
        *(text(35703, b"nm"), text(35704, y_unit), text(35713, name)),
        block(35708, struct.pack("<HI", 0x7516, 8 * len(y)) + packed(y, "<f8")),
    ]
    return b"PEPE2D constant interval DataSet file".ljust(44, b"\0") + block(120, b"".join(members))


def agilent_kd(x, *rows, name="lot 7", cells=()):
    def field(label, value):
        return label.encode("utf-16-le") + value

    registers = [*(f"SAMPLES_CELL_{cell}" for cell in cells), "REPLOG"]
    listing = b"".join(struct.pack("<H", len(each)) + each.encode("utf-16-le") for each in registers)
    body = field("RegName", bytes(2) + listing) + b"".join(
        field("SampleName", struct.pack("<6xH", len(name)) + name.encode("utf-16-le"))
        + field("TimeSince1970", struct.pack("<6xd", 1.7e9))
        + field("RelTime", struct.pack("<6xd", 30.0 * index))
        + field("Absorbance (AU)", struct.pack("<4xIx", len(y)) + packed(y, "<f8"))
        + field("Wavelength (nm)", struct.pack("<4xIB17xdd", len(x), 1, x[0], x[1] - x[0]))
        for index, y in enumerate(rows)
    )
    return place(41, (5, "13s", b"REGISTER FILE"), (34, "<IH", 41 + len(body), 1)) + body + b"register"


def agilent_uv(x, minutes, rows, scale=2.0**-8):
    scans = b""
    for time, row in zip(minutes, np.round(np.asarray(rows) / scale).astype(int), strict=True):
        values = struct.pack("<hi", -0x8000, row[0]) + packed(np.diff(row), "<i2")
        axis = (round(20 * nm) for nm in (x[0], x[-1], x[1] - x[0]))
        scans += struct.pack("<HHIHHH8x", 67, 22 + len(values), round(time * 60_000), *axis) + values
    texts = [
        (0, "4p", b"31"),
        (24, "20p", b"lot 7"),
        (178, "30p", b"17 Jun 06  3:40 pm"),
        (326, "8p", b"mAU"),
    ]
    return place(512, *texts, (278, ">I", len(rows)), (318, ">d", scale)) + scans


def openlab_uv(x, minutes, rows, scale=2.0**-8):
    axis = [round(20 * nm) for nm in (x[0], x[-1], x[1] - x[0])]
    scans = b"".join(
        struct.pack("<HHIHHH8x", 70, 22 + 8 * len(x), round(time * 60_000), *axis)
        + packed(row / scale * 2**17, "<f8")
        for time, row in zip(minutes, rows, strict=True)
    )
    texts = [
        (offset, f"B{2 * len(text)}s", len(text), text.encode("utf-16-le"))
        for offset, text in {347: "OL DATA FILE", 858: "lot 7", 3093: "mAU"}.items()
    ]
    return place(4096, (0, "4p", b"131"), *texts, (278, ">I", len(rows)), (3085, ">d", scale)) + scans


def openlab_dx(runs, units="mAU", prologue=""):
    """``runs`` has the bytes of a .uv file for each detector."""
    signals = "".join(
        f"<Signal><Encoding>Agilent.OpenLab.Rawdata/Spectra131</Encoding><TraceId>{name}</TraceId>"
        f"<Description>{name}</Description><Units>{units}</Units></Signal>"
        for name in runs
    )
    description = (
        f'{prologue}<ACMD xmlns="urn:schemas-agilent-com:acmd20"><InjectionInfo><SampleName></SampleName>'
        "<RunDateTime>2025-06-19T20:30:07.25-04:00</RunDateTime>"
        f"<Signals>{signals}</Signals></InjectionInfo></ACMD>"
    )
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in {"injection.acmd": description, **{f"{k}.UV": v for k, v in runs.items()}}.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def foss(segments, samples, names=(), deleted=(), spacing=1):
    """``segments`` are the parts of the axis; a sample is its id, spectrum and reference values."""
    points = sum(map(len, segments))
    fields = [
        (0, "<5H", 2, len(samples) - len(deleted), len(deleted), points, len(names)),
        (202, "<H", spacing),
    ]
    for index, x in enumerate(segments):
        fields += [(162 + 2 * index, "<H", len(x))]
        fields += [(at + 4 * index, "<f", nm) for at, nm in ((204, x[0]), (232, x[1] - x[0]), (260, x[-1]))]
    fields += [(384 + 16 * index, "16s", name.encode() + b"\0junk") for index, name in enumerate(names)]
    records = (
        place(256, (0, "13s", sample.encode()), (15, "B", index in deleted), (214, "<I", 1_700_000_000))
        + packed(np.pad(y, (0, -points % 32)), "<f4")
        + packed(np.pad(values, (0, 32 - len(values))), "<f4")
        for index, (sample, y, values) in enumerate(samples)
    )
    index = b"".join(place(16, (0, "13s", sample.encode())) for sample, *_ in samples)
    return place(896, (160, "<H", len(segments)), *fields) + b"".join(records) + index


def asd(x, y, white=None, version=b"as7", held=1):
    fields = [(160, "<6h", 5, 4, 3, 2, 0, 124), (186, "<B4xffB4xH", held, x[0], x[1] - x[0], 2, len(x))]
    head = place(484, (0, "3s", version), *fields) + packed(y, "<f8")
    reference = struct.pack("<H16xH4s", 0 if white is None else 0xFFFF, 4, b"tile")
    return head if version == b"ASD" else head + reference + packed(y if white is None else white, "<f8")


def omnic(x, *rows, y_code=17):
    """One spectrum gives a .spa file, several a .spg."""
    blocks = []
    for index, y in enumerate(rows):
        blocks += [(2, struct.pack("<4xIB3xB3xff", len(x), 3, y_code, x[0], x[-1])), (3, packed(y, "<f4"))]
        title = b"member %d.spa, Wed Jul 06 21:40:37 2016 (GMT+02:00)" % index
        blocks += [(107, struct.pack("<256sI", title, 3_700_000_000 + index))] * (len(rows) > 1)
    offsets = np.cumsum([304 + 16 * len(blocks), *(len(block) for _, block in blocks)])
    head = place(304, (0, "<30s256s8xHI", b"Spectral Data File\r\n", b"lot 7", len(blocks), 3_700_000_000))
    entries = (struct.pack("<HII6x", key, offsets[i], len(block)) for i, (key, block) in enumerate(blocks))
    return head + b"".join(entries) + b"".join(block for _, block in blocks)


def opus_series(rows, seconds_apart=30):
    """Each spectrum has a scale of its own, and is followed by its particulars."""
    head = struct.pack("<8i", 0, len(rows), 32, 4 * rows.shape[1], 152, 1, 0, len(rows) - 1)
    return head + b"".join(
        packed(y / 2**index, "<f4")
        + place(152, (12, "<i", len(y)), (104, "<d", 2**index), (136, "<d", index * seconds_apart))
        for index, y in enumerate(rows)
    )


def opus(x, spectra, date="09/11/2021"):
    """``spectra`` has the values by block type, such as 0x100F for absorbance. Rows give a series."""

    def parameters(**values):
        records = b""
        for name, value in values.items():
            if isinstance(value, str):
                kind, body = 2, value.encode().ljust(len(value) // 4 * 4 + 4, b"\0")
            else:
                kind, body = (
                    (0, struct.pack("<i", value)) if isinstance(value, int) else (1, packed(value, "<f8"))
                )
            records += struct.pack("<4sHH", name.encode(), kind, len(body) // 2) + body
        return records + b"END\0\0\0\0\0"

    blocks = [(0xA0, parameters(SNM="lot 7"))]
    for code, y in spectra.items():
        stored = y / 2
        axis = {"NPT": len(x), "FXV": x[0], "LXV": x[-1], "DXU": "NM"}
        scale = {"DPF": 1, "CSF": 2.0, "MXY": stored.max(), "MNY": stored.min()}
        status = parameters(**axis, **scale, DAT=date, TIM="15:57:28.710 (GMT+1)")
        form, body = (0, packed(stored, "<f4")) if y.ndim == 1 else (2 << 19, opus_series(y))
        blocks += [(form + code + 0x10, status), (form + code, body)]
    offsets = np.cumsum([24 + 12 * len(blocks), *(len(block) for _, block in blocks)])
    head = struct.pack("<4sdIII", b"\n\n\xfe\xfe", 920622, 24, len(blocks), len(blocks))
    entries = (
        struct.pack("<III", code, len(block) // 4, offsets[i]) for i, (code, block) in enumerate(blocks)
    )
    return head + b"".join(entries) + b"".join(block for _, block in blocks)


def micronir_sam(x, y):
    head = b"\x04MNIR\x032.1" + struct.pack("<4xII8x", len(y), 128) + b"\x05lot 7\x00\x02N1"
    settings = struct.pack("<8xddQ4x", x[0], x[-1], 638 * 10**15) + b"\x02me"
    return head + settings + packed(y, "<f8") + packed(np.arange(128), "<f8")


def shimadzu_spc(x, y):
    """Each stream has 4,096 bytes, the least that is kept in the container's ordinary sectors."""
    header = place(20, (0, "8p", b"RawData"), (12, "<d", 43_000.5))
    data = {"X Data.1": packed(x, "<f8"), "Y Data.1": packed(y, "<f8")}
    data_set = {
        "DataSetHeaderInfo": header,
        "MethodStorage": {"PageTexts2": b"Measuring Mode:\x0aAbsorbance"},
        "DataSpectrumStorage": {"Data": data},
    }
    return compound_file({"DataStorage1": {"DataStorageName": b"\x05lot 7", "DataSet1": data_set}})


def compound_file(tree):
    none, end = 0xFFFFFFFF, 0xFFFFFFFE
    entries, table, sectors = [], [0xFFFFFFFD], []

    def store(data):
        start, count = len(table), len(data) // 512
        table.extend([*range(start + 1, start + count), end])
        sectors.append(data)
        return start

    def add(name, node, kind):
        index, entry = len(entries), {"name": name, "kind": kind, "next": none, "child": none}
        entries.append(entry)
        if isinstance(node, bytes):
            entry.update(start=store(node.ljust(4096, b"\0")), size=4096)
        for child_name, child in {} if isinstance(node, bytes) else node.items():
            added = add(child_name, child, 2 if isinstance(child, bytes) else 1)
            entries[added]["next"], entry["child"] = entry["child"], added
        return index

    add("Root Entry", tree, 5)
    directory = b"".join(
        struct.pack("<64sHBBIII36x", e["name"].encode("utf-16-le"), 2 * len(e["name"]) + 2, e["kind"], 1,
                    none, e["next"], e["child"]) + struct.pack("<IQ", e.get("start", end), e.get("size", 0))
        for e in entries
    )  # fmt: skip
    first = store(directory.ljust(2048, b"\0"))
    fields = (0x3E, 3, 0xFFFE, 9, 6, 1, first, 4096, end, 0, end, 0, 0)
    head = struct.pack("<8s16x5H10xII4x6I", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", *fields)
    return head.ljust(512, b"\xff") + packed(table, "<u4").ljust(512, b"\xff") + b"".join(sectors)


def _letter(number, zero, positive, negative):
    digits = str(abs(number))
    return (zero + (negative if number < 0 else positive))[int(digits[0])] + digits[1:]


def jcamp_line(values, form):
    """The Y part of one line of integers."""
    if form in ("AFFN", "PAC"):
        return "".join(f" {value}" if form == "AFFN" else f"{value:+d}" for value in values)
    tokens = [_letter(value, "@", "ABCDEFGHI", "abcdefghi") for value in values]
    if "DIF" in form:
        tokens[1:] = [_letter(step, "%", "JKLMNOPQR", "jklmnopqr") for step in np.diff(values)]
    if "DUP" in form:
        runs = [(token, len(list(run))) for token, run in groupby(tokens)]
        tokens = [token + _letter(count, " ", "STUVWXYZs", "") * (count > 1) for token, count in runs]
    return "".join(tokens)


def jcamp(x, integers, form="DIFDUP", title="lot 7", y_units="ABSORBANCE", records="", per_line=16):
    """One block, with a YFACTOR of 1/256. A DIF line runs on to the value that the next one repeats."""
    length = per_line + ("DIF" in form)
    lines = (
        f"{x[start]:.1f} {jcamp_line(integers[start : start + length], form)}\n"
        for start in range(0, len(x), per_line)
    )
    return (
        f"##TITLE={title}\n##JCAMP-DX=4.24 $$ a comment\n{records}##XUNITS=NANOMETERS\n##YUNITS={y_units}\n"
        f"##YFACTOR={1 / 256}\n##FIRSTX={x[0]}\n##LASTX={x[-1]}\n##NPOINTS={len(x)}\n"
        f"##XYDATA=(X++(Y..Y))\n{''.join(lines)}##END=\n"
    )
