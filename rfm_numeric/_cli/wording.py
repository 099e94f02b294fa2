"""The library's messages in the words of the command line.

A message is a cause followed by clauses of advice, with "; " between them. Python's names become the flags
of the running command or the keys of a model file, and advice that still needs Python is left out.
"""

import re
from collections.abc import Mapping

import rfm_algebra
import rfm_numeric

# How objects print. These hold quoted text, so they are replaced before that is set aside.
_OBJECTS = (
    (r"Field\(['\"]([\w-]+)['\"]\)", r'type = "\1"'),
    (r"Field\('([\w-]+)'((?:, \w+=(?:\((?:[^()]|\([^()]*\))*\)|[^,()]+(?:\([^()]*\))?))+)\)", None),
    (r"Element\('([^']*)'\)", r"\1"),
)
# A phrase, the flag that the command must have (if any), and what the phrase becomes there.
_PHRASES = (
    (r"pass list\(Spectrum\(name\)\)", "", "list them under [[fields]]"),
    (r"take one from pin_structures\(group, \+1\)", "", "set pin = 1"),
    (r", from pin_structures\(group, \+1\)", "", ", so set pin = 1"),
    (r"pin_structures\(group, -1\)", "", "pin = -1"),
    (r'"GeneratorPhases"', "", "generator_phases"),
    (r"`(fluxes|quanta|moduli|extra_terms|kappa|volume)`", "", r"\1"),
    (r"Group\(\.\.\., orbifold=True\)|orbifold=True", "", "orbifold = true"),
    (r"True or False", "", "true or false"),
    (r"(?:the forms of )?invariant_forms\(group, (\d+)\), whose", "", r"invariant \1-forms, whose"),
    (r"in quantised_forms\(group, (\d+)\)", "", r"in the quantised \1-forms, which rfm report lists,"),
    (r"form of quantised_forms\(group, (\d+)\)", "", r"quantised \1-form that rfm report lists"),
    (r"use the model's own potential", "", "rfm report gives the Casimir potential"),
    (r"a smaller count or mass", "levels", "fewer --levels"),
    (r"gauge_fields=\[.*\]", "", "[[gauge_fields]] with its wilson_line and coupling"),
    (r"axions=True", "", "axions = true"),
    (r"quanta=\{\}", "", "quanta = {}"),
    (r"that quantised_forms gives", "", "that rfm report lists"),
    (r"values \(not derivatives\) take dps for more.*", "digits", "--digits N gives more"),
    (r",? or (?:pass|with exact entries and) dps", "", ""),
    (r"(?<=with )dps|(?<=for )dps|dps(?= is )", "digits", "--digits"),
    (r"(?<!-)\beps\b", "eps", "--eps"),
    (r"fewer than eps = \S+ asks for", "", "fewer than usual"),
    (r"raise eps, leave alpha unset, or |,? leave alpha unset,", "", ""),
    (r"search\(\)", "starts", "--starts N"),
    (r" search\(\),", "", ""),
    (r"the cyclic or the non-cyclic manifolds, or for", "cyclic", "--cyclic, --non-cyclic or"),
    (r"(?:(?<=ask for )|(?<= or ))the family of mapping tori", "mapping_tori", "--mapping-tori"),
    (r"ask for orientable or for spin manifolds", "spin", "ask for --orientable or --spin"),
    (r"SymPy cannot", "", "cannot"),
    (r"SymPy expression", "", "formula"),
)
_PUBLIC = [name for name in (*rfm_algebra.__all__, *rfm_numeric.__all__) if re.search("_|.[A-Z]", name)]
_PYTHON = re.compile(
    rf"\b(?:{'|'.join(_PUBLIC)}|dps|return_error|None|SymPy)\b|\w=(?:True|False)|`(?!rfm|pip)\w"
)


def reworded(message: str, options: Mapping[str, object]) -> str:
    """`options` holds the command's flags and their values. What the user typed is never changed."""
    for pattern, replacement in _OBJECTS:
        message = re.sub(pattern, replacement or _field, message)
    typed = [re.escape(value) for value in options.values() if isinstance(value, str) and len(value) > 3]
    kept: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        kept.append(match[0])
        return "\0" + str(len(kept) - 1) + "\0"

    message = re.sub("|".join([r"(?<!\w)'[^']*'(?!\w)", *typed]), set_aside, message.replace("\0", " "))
    for pattern, flag, replacement in _PHRASES:
        if not flag or flag in options:
            message = re.sub(pattern, replacement, message)
    cause, *advice = message.split("; ")
    message = "; ".join([cause, *(clause for clause in advice if not _PYTHON.search(clause))])
    return re.sub("\0([0-9]+)\0", lambda match: kept[int(match[1])], message)


def _field(match: re.Match[str]) -> str:
    keys = match[2].replace("=True", "=true").replace("=", " = ").replace(",)", ")")
    return f'{{ type = "{match[1]}"{keys} }}'
