"""The inks of charts and documents."""

INK, SOFT, FAINT, ACCENT, CONTRAST, MARK, ALERT = (
    "#1f2933",
    "#52606d",
    "#cbd2d9",
    "#1d6fa5",
    "#e08214",
    "#c2255c",
    "#8a4500",
)
GRID, GROUP = "#e4e7eb", "#6f5ca0"
BARS = {"own": ACCENT, "survey": CONTRAST, "other": SOFT, "group": GROUP}
