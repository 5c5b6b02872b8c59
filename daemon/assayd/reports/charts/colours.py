"""Colours that colour-blind readers can tell apart."""

# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
GREY, WHITE = "#7a7f87", "#ffffff"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)

# Heat maps, from their lowest value to their highest.
RISING = (WHITE, SKY, BLUE, "#002238")
DIVERGING = (BLUE, WHITE, RED)
