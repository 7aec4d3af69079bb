"""The formulas in the reports' own plain sentences, found so that a format can typeset them."""

import re
from collections.abc import Callable

from certify.report.content.document import Typed

# Each word in LaTeX's math mode, and in HTML.
SYMBOLS = {
    "sqrt(2)": (r"\sqrt{2}", "&radic;2"),
    ">=": (r"\geq", "&ge;"),
    "<=": (r"\leq", "&le;"),
    "||": (r"\|", "&#8214;"),
    "|": ("|", "|"),
    " x ": (r"{}\times{}", " &times; "),
    "h*": ("h_*", "h<sub>*</sub>"),
    "z*": ("z_*", "z<sub>*</sub>"),
    "Delta_S": (r"\Delta_S", "&Delta;<sub>S</sub>"),
    "sigma_min": (r"\sigma_{\min}", "&sigma;<sub>min</sub>"),
    "t_start": (r"t_{\mathrm{start}}", "t<sub>start</sub>"),
    "t_end": (r"t_{\mathrm{end}}", "t<sub>end</sub>"),
    **{
        name: (f"\\{name}", f"&{name};")
        for name in ("Delta", "beta", "delta", "epsilon", "eta", "pi", "rho")
    },
    **{
        name: (
            f"{name[0]}_{{{name[1:].lstrip('_')}}}",
            f"{name[0]}<sub>{name[1:].lstrip('_')}</sub>",
        )
        for name in ("e_12", "w_K", "w_L", "E11", "E12", "s11", "k1", "k2", "j0", "C0", "C1")
    },
}


def _pattern(word: str) -> str:
    edge = r"\b" if word[0].isalpha() else ""
    return edge + re.escape(word) + (r"\b" if word[-1].isalnum() else "")


_TOKEN = re.compile(
    rf"(?P<symbol>{'|'.join(map(_pattern, SYMBOLS))})|\^(?P<power>-?(\(j\^2\)|[0-9]+|k))"
)


def typeset(
    text: str,
    plain: Callable[[str], str],
    symbol: Callable[[str], str],
    power: Callable[[str], str],
) -> str:
    """`plain` escapes the text between formulas, and `power` raises what is typeset already."""
    if isinstance(text, Typed):
        return plain(text)
    parts, done = [], 0
    for match in _TOKEN.finditer(text):
        parts.append(plain(text[done : match.start()]))
        if match["symbol"]:
            parts.append(symbol(match["symbol"]))
        else:
            parts.append(power(typeset(re.sub("[()]", "", match["power"]), plain, symbol, power)))
        done = match.end()
    return "".join([*parts, plain(text[done:])])
