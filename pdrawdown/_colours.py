"""The colours of charts and of pages."""

# The first is the subject's, and the second a loss's. Neighbours stay apart under colour blindness.
PALETTE = (
    *("#1b5e9e", "#c8502f", "#e0a030", "#7d54a8", "#2f9c8f"),
    *("#8c5e45", "#6cb0e0", "#a9a25a", "#c45c98", "#4c5563"),
    *("#12355b", "#f0a3a0", "#2a7f3f", "#c9a0f0", "#006b6b"),
    *("#5c3317", "#e76300", "#8fce5a", "#222222", "#e8d61c"),
)
BLUE, RED, AMBER, PURPLE = PALETTE[:4]
INK, DARK, GREY, FAINT, RULE = "#1a2230", "#667080", "#9aa1ab", "#d3d7dd", "#e6e9ed"
