"""A table as CSV, LaTeX and Markdown. In each, a label stays text."""

import re

from durata.exhibits import Table
from durata.results.tidy import to_csv

SYNTHETIC = "Synthetic data."
LONG_CELL = 28

_NUMERIC = re.compile(r"([\d\s.,()<>%*±∞–−+\-e]|to|or more|or less)*")
_LATEX = {each: f"\\{each}" for each in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "--",
}
_SYMBOLS = {"−": "-", "∞": r"\infty", "≤": r"\le", "≥": r"\ge", "≈": r"\approx", "√": r"\surd"}
_SYMBOLS |= {"α": r"\alpha", "β": r"\beta", "λ": r"\lambda", "μ": r"\mu", "σ": r"\sigma"}
_SYMBOLS |= {"χ": r"\chi", "π": r"\pi", "ξ": r"\xi", "ν": r"\nu", "φ": r"\phi"}
_SYMBOLS |= {chr(0x2080 + digit): f"{{}}_{digit}" for digit in range(10)}
_LATEX |= {symbol: f"${command}$" for symbol, command in _SYMBOLS.items()}


def table_files(table: Table) -> dict[str, bytes]:
    texts = {"tex": _latex(table), "md": _markdown(table)}
    return {"csv": _csv(table)} | {
        kind: text.encode(errors="replace") for kind, text in texts.items()
    }


def numeric_columns(table: Table) -> list[bool]:
    return [
        all(_NUMERIC.fullmatch(row[index]) for row in table.rows)
        for index in range(len(table.columns))
    ]


def _caption(table: Table) -> str:
    return " ".join(filter(None, [f"{table.title}.", table.caption, SYNTHETIC * table.synthetic]))


def _one_line(text: str) -> str:
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())


def _csv(table: Table) -> bytes:
    if not table.synthetic:
        return to_csv(table.columns, table.rows)
    return to_csv((*table.columns, "Data"), ((*row, "synthetic") for row in table.rows))


def _latex(table: Table) -> str:
    def escaped(text: str) -> str:
        return "".join(_LATEX.get(each, each) for each in _one_line(text))

    def line(cells: tuple[str, ...]) -> str:
        return " & ".join(map(escaped, cells)) + r" \\"

    widths = [max(map(len, cells)) for cells in zip(table.columns, *table.rows, strict=True)]
    wrapped = f"p{{{min(0.6 / max(sum(w > LONG_CELL for w in widths), 1), 0.45):.2f}\\linewidth}}"
    layout = "".join(
        "r" if is_numeric else wrapped if width > LONG_CELL else "l"
        for is_numeric, width in zip(numeric_columns(table), widths, strict=True)
    )
    head = [r"% Needs \usepackage{booktabs,longtable}", rf"\begin{{longtable}}{{{layout}}}"]
    head += [rf"\caption{{{escaped(_caption(table))}}} \\"]
    columns = [r"\toprule", line(table.columns), r"\midrule"]
    head += [*columns, r"\endfirsthead", *columns, r"\endhead"]
    return "\n".join([*head, *map(line, table.rows), r"\bottomrule", r"\end{longtable}", ""])


def _markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        text = _one_line(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        return re.sub(r"([\\`*_\[\]|$~])", r"\\\1", text)

    def line(cells: tuple[str, ...]) -> str:
        return "| " + " | ".join(map(escaped, cells)) + " |"

    rule = "| " + " | ".join("---:" if each else "---" for each in numeric_columns(table)) + " |"
    return "\n".join(
        [escaped(_caption(table)), "", line(table.columns), rule, *map(line, table.rows), ""]
    )
