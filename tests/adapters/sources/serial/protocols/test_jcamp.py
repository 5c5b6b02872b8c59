import pytest

from assayio.sources.serial.driver.link import BadFrame
from benchmarks.serial_faults import Wire, spectra

BLOCK = b"""##TITLE=batch 7
##JCAMP-DX=4.24 $$ written by ##1
##DATA TYPE=INFRARED SPECTRUM
##ORIGIN=Labor K\xf6ln
##XUNITS=1/CM
##YUNITS=ABSORBANCE
##XFACTOR=1
##YFACTOR=0.5
##FIRSTX=4000
##LASTX=4005
##NPOINTS=6
##XYDATA=(X++(Y..Y))
4000A0KT
4002A4KU
4005B0
##END="""
VALUES = [5, 6, 7, 8, 9, 10]
(ANY,) = spectra(1, 6)


def carry(*arrivals, wire=None):
    return (wire or Wire("jcamp", ANY.x)).carry(ANY, lambda frame: list(arrivals))


@pytest.mark.parametrize("line_end", [b"\n", b"\r", b"\r\n"])
def test_a_compressed_block_is_complete_at_its_end_record(line_end):
    (spectrum,) = carry(b"ready> ", BLOCK.replace(b"\n", line_end))
    assert spectrum.y.tolist() == VALUES
    assert (spectrum.sample, spectrum.x_unit, spectrum.y_kind) == ("batch 7", "cm-1", "absorbance")


def test_a_compound_block_gives_each_of_its_spectra():
    link = b"##TITLE=two\n##JCAMP-DX=4.24\n##DATA TYPE=LINK\n##BLOCKS=2\n"
    wire = Wire("jcamp", ANY.x)
    received = carry(link, BLOCK, b"\n", BLOCK.replace(b"batch 7", b"batch 8"), b"\n##END=\n", wire=wire)
    assert [spectrum.sample for spectrum in received] == ["batch 7", "batch 8"]
    assert not wire.discarded


@pytest.mark.parametrize("cut", range(1, len(BLOCK), 7))
def test_either_part_of_a_block_costs_no_other_block(cut):
    for stump in (BLOCK[:cut], BLOCK[cut:]):
        assert [spectrum.y.tolist() for spectrum in carry(stump + BLOCK)] == [VALUES]


@pytest.mark.parametrize(
    "damage", [b"##YFAC\xf8TOR=0.5", b"x##YFACTOR=0.5", b"##YFACTOR=0.\xb55", b"##YFACTOR=\x000.5"]
)
def test_noise_in_a_scale_factor_is_not_read_as_its_absence(damage):
    assert carry(BLOCK.replace(b"##YFACTOR=0.5", damage)) == []


@pytest.mark.parametrize("damage", [b"", b"##YFACTOS=0.5", b"#YFACTOR=0.5"])
def test_a_scale_factor_that_goes_missing_is_noticed(damage):
    received = carry(BLOCK, *[BLOCK.replace(b"##YFACTOR=0.5", damage)] * 2, BLOCK)
    assert [spectrum.y.tolist() for spectrum in received] == [VALUES, VALUES]


def test_a_changed_difference_fails_the_y_check():
    assert carry(BLOCK.replace(b"A0KT", b"A0LT")) == []


@pytest.mark.parametrize("arrivals", [[b"1,2,3," * 300, b""], [b"1,2,3," * 300] * 100])
def test_another_protocols_text_is_named(arrivals):
    wire = Wire("jcamp", ANY.x)
    wire.driver.link.send(b"", busy_for=60)
    wire.incoming += arrivals
    with pytest.raises(BadFrame, match="check `protocol`"):
        wire.driver.acquire()


def test_an_endless_block_does_not_fill_the_memory():
    wire, sizes = Wire("jcamp", ANY.x), []
    take = wire.driver.link.take
    wire.driver.link.take = lambda count=None: sizes.append(len(wire.driver.link.buffer)) or take(count)
    received = carry(b"##TITLE=endless\n", *[b"1 2 3 4\n" * 8192] * 300, BLOCK, wire=wire)
    assert [spectrum.y.tolist() for spectrum in received] == [VALUES]
    assert max(sizes) < 9 << 20
