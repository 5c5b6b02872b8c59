import numpy as np
import pytest

from assayio.sources.serial.settings import SerialSettings


def settings(**keys):
    return SerialSettings(**{"type": "serial", "url": "COM3", "protocol": "jcamp"} | keys)


@pytest.mark.parametrize(
    "axis",
    [
        [900, 898, 896],
        {"start": 900, "stop": 896, "step": -2},
        {"start": 900, "stop": 896, "points": 3},
        {"start": 900, "step": -2, "points": 3},
        {"start": 900, "stop": 896, "step": -2, "points": 3},
        {"coefficients": [900, -2], "points": 3},
        {"coefficients": [902, -2, 0], "points": 3, "first_pixel": 1},
    ],
)
def test_an_axis_is_a_list_a_range_or_a_polynomial(axis):
    np.testing.assert_allclose(settings(protocol="lines", axis=axis).axis.array(), [900, 898, 896])


@pytest.mark.parametrize(
    "url", ["/dev/serial/by-id/usb-x", "socket://127.0.0.1:4001", "rfc2217://[::1]:4001?ign_set_control"]
)
def test_ports_and_device_servers_are_accepted(url):
    assert settings(url=url).url == url


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"protocol": "ocean"}, "choose one of ocean-legacy"),
        ({"integration_time": "1s"}, "integration_time is not a key of the protocol jcamp"),
        ({"protocol": "ocean-binary", "scans": 1}, "scans is not a key"),
        ({"protocol": "lines"}, "needs axis"),
        ({"interval": "1s"}, "no effect on a stream"),
        ({"framing": "8-N-1"}, 'write "8N1"'),
        ({"timeout": "0s"}, "greater than 0"),
        ({"protocol": "ocean-legacy", "integration_time": "1.5ms"}, "whole milliseconds"),
        ({"protocol": "ocean-legacy", "framing": "7E1"}, "8 data bits"),
        ({"protocol": "ocean-legacy", "pixels": 3, "axis": [1, 2]}, "axis has 2 points"),
        ({"protocol": "lines", "axis": [1, 3, 2]}, "only rise or only fall"),
        ({"protocol": "lines", "axis": {"start": 1, "stop": 10, "step": 2}}, "don't lead from 1 to 10"),
        ({"protocol": "lines", "axis": {"start": 1, "stop": 1e12, "step": 1}}, "below 262144"),
        ({"protocol": "lines", "axis": {"start": 1, "stop": 3, "step": 1, "points": 4}}, "has 3 points"),
        ({"protocol": "lines", "axis": {"coefficients": [1, 2]}}, "write the axis as"),
        ({"url": "spy://COM3?file=log.txt"}, "is not a port"),
        ({"url": "alt://COM3?class=Serial"}, "is not a port"),
        ({"url": "socket://127.0.0.1"}, "is not a port"),
        ({"url": "socket://127.0.0.1:port"}, "is not a port"),
        ({"url": "socket://127.0.0.1:4001?logging=debug"}, "'logging' is not allowed"),
        ({"url": ""}, "is not a port"),
    ],
)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(ValueError, match=message):
        settings(**keys)
