"""Reading back the report's equations."""


def spelt(node):
    """MathML on one line, with braces round what its layout groups."""
    parts = [spelt(child) for child in node] or [node.text or ""]
    forms = {"mfrac": "{{{}}}/{{{}}}", "msup": "{}^{{{}}}", "msub": "{}_{}", "munder": "{}_{} "}
    return forms.get(node.tag, "{}" * len(parts)).format(*parts)
