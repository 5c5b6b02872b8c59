"""The reports' charts. ``chart`` says what one shows, and ``drawing`` turns that into SVG."""

from assayd.reports.charts.chart import Chart, x_title, y_title
from assayd.reports.charts.colours import BLUE, GREEN, GREY, ORANGE, PALETTE, PURPLE, RED, SKY

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "ORANGE",
    "PALETTE",
    "PURPLE",
    "RED",
    "SKY",
    "Chart",
    "x_title",
    "y_title",
]
