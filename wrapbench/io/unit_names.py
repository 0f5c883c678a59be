"""Units of length, by name. This loads no VTK, since the registry needs it."""

# The symbol of each, and its length in metres.
KNOWN = {
    "nanometre": ("nm", 1e-9),
    "micrometre": ("um", 1e-6),
    "millimetre": ("mm", 1e-3),
    "centimetre": ("cm", 1e-2),
    "decimetre": ("dm", 0.1),
    "metre": ("m", 1.0),
    "kilometre": ("km", 1e3),
    "mil": ("mil", 2.54e-5),
    "inch": ("in", 0.0254),
    "foot": ("ft", 0.3048),
    "yard": ("yd", 0.9144),
    "mile": ("mi", 1609.344),
}
_SPELLINGS = {
    **{word: name for name, (short, _) in KNOWN.items() for word in (name, f"{name}s", short)},
    **{"inches": "inch", "feet": "foot"},
    **dict.fromkeys(("micron", "microns", "\N{MICRO SIGN}m", "\u03bcm"), "micrometre"),
}


def unit_named(word: str) -> str:
    """Our name for "mm" or "Millimeters". A word that is unknown stays as it is."""
    return _SPELLINGS.get(word.strip().lower().replace("meter", "metre"), word)
