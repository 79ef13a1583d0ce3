"""What a line list's words for outcomes, classes and sexes mean. No other word is guessed."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from pipeline.components.line_list.names import bare
from pipeline.settings import Section
from pipeline.tables import discretion
from pipeline.tables.options import TableOptions
from pipeline.tables.reading_log import ReadingLog
from pipeline.tables.schema import Table
from pipeline.tables.words import MISSING, plain, quoted

DIED, RECOVERED, OPEN, LOST = "died", "recovered", "open", "lost"
DISCARDED = "discarded"
# Words are compared without accents, and with single spaces for punctuation.
_UNKNOWN = re.compile(
    r"|unk|not (known|stated|given|recorded|reported|specified|available|applicable)|unspecified"
    r"|inconnue?|non (renseignee?|precisee?|connue?|disponible)|manquant|nsp|ne sait pas|n ?[adkr]"
    r"|desconocid[oa]|desconhecid[oa]|ignorad[oa]|sin? (datos?|informacion)|sem informacao|s ?d"
    r"|(no|nao) (informado|especificado|aplica|se aplica)|em branco|blank|tbd|pending"
)
_NOT_A_CASE = (
    "discarded|not? (a )?case( discarded)?|non case?|ruled out|excluded|descartad[oa]|omit error"
    "|(cas )?(ecartee?|exclue?|infirmee?|invalidee?)|caso descartado|no es caso"
    "|n(a?o) (e )?caso|discarded case|descarte|(no es un|nao e um) caso( descartado)?"
    "|(ce )?(n est )?pas un cas( (rejete|ecarte))?"
)
_WORDS = {
    "outcome": {
        DIED: "died|dead|death|deceased|fatal|expired|doa|dd|dcd|deces|decedee?|morte?"
        "|fallecid[oa]|fallecio|muert[oae]|defuncion|obito|morto|falecid[oa]|faleceu"
        r"|(died|dead|death) (on arrival|(in|at) (the )?(facility|community|hospital|home)( \w+)?)"
        "|(community|hospital|facility) death|deces (communautaire|hospitalier)"
        "|(deces|decedee?) a l arrivee|obito pelo agravo( notificado)?",
        RECOVERED: "recover(ed|y)?|cured|discharged?|discharged (alive|home|cured)|survived"
        "|survivor|dh|guerie?|guerison|sortie?( guerie?)?|recuperad[oa]|curad[oa]|cura|alta"
        "|retablie?|dechargee?|exeat|dad[oa] de alta|alta (medica|hospitalar|por cura)",
        # Alive says only that the case has not died yet.
        OPEN: "alive|living|open|active|ongoing|ill|sick|still (ill|sick)|admitted|inpatient"
        "|hospitali[sz]ed|(still )?in (hospital|treatment|care|isolation)|(under|on) treatment"
        "|isolated|no outcome( yet)?|not recovered|recovering|en cours|vivante?|hospitalisee?"
        "|en vie|(en|sous) traitement|malade|actif|viv[oa]|hospitalizad[oa]|internad[oa]"
        "|ac?tiv[oa]|e[nm] (tratami?ento|seguimiento|acompanhamento|aislamiento|isolamento)",
        LOST: "lost|lost to follow ?up|ltfu|left|left against medical advice|lama|la|absconded"
        "|escaped|defaulted|transfer(red)?( out)?|tr|referred|transferee?|evadee?|abandono?"
        "|perdue? de vue|echappee?"
        "|transfert|referee?|(sortie? )?contre avis medical|trasladad[oa]|fuga"
        "|transferid[oa]|transferencia|remitid[oa]|referid[oa]|alta voluntaria|evasao|perdid[oa]"
        r"|transferred (to )?an? \w+ facility",
        DISCARDED: _NOT_A_CASE,
    },
    "died": {DIED: "yes|y|true|1( 0+)?|oui|o|si|sim|s", OPEN: "no|n|false|0( 0+)?|non|nao"},
    "age_unit": {
        "years": "(y|a|yr|year|an|annee|ano) ?s?",
        "months": "(m|mo|mth|month|moi|mes|mese) ?s?",
        "weeks": "(w|wk|week|sem|semaine|semana) ?s?",
        "days": "(d|j|day|jour|dia) ?s?",
    },
    "classification": {
        DISCARDED: rf"{_NOT_A_CASE}|negati(ve|f|vo|va)",
        "confirmed": r"(caso? |lab(oratory)? |clinically )?(conf|confirm(ed|ee?|ad[oa])( .*)?)"
        "|positi(ve|f|vo|va)|(pcr|lab) positive",
        "probable": "(caso? )?(prob|probable|provavel)( case)?|epi(demiologically)? link(ed)?",
        "suspected": "(caso? )?(susp|suspect(ed|e)?|sospechos[oa]|suspeit[oa]|possible|posible)"
        "( case)?",
        "": "not (yet )?classified|unclassified|under investigation|non classee?|en attente"
        "|en estudio|em investigacao|pendiente|inconclusi(ve|vo)",
    },
    "sex": {
        "male": "m|h|male|man|boy|homme|masc|masculino?|garcon|hombre|varon|homem",
        "female": "f|female|woman|girl|femme|fem|feminino?|fille|femenino|mujer|mulher",
        "": "other|autre|otro|outro|o|u|i|indeterminad[oa]|intersex|non binary",
    },
}
MEANINGS = {role: tuple(filter(None, _WORDS[role])) for role in _WORDS if role != "died"}
# Go.Data's exports may give a word as its key in the table of translations.
_GO_DATA = re.compile(r"^lng reference data category (outcome|case classification|gender) ")
# As in "Died on 12/03/2024". A date pasted together from blanks has NA for its parts.
_THEN_A_DATE = re.compile(
    r"(?i)[\s:,(-]+(?:(?:on|le|el|em) )?(?:\d{1,4}|NA)(?:[-/.](?:\d{1,4}|NA)){2}[/.)]?$"
)
# Unknown outcomes are open cases while, were they all deaths, they would add this share at most.
_MOST_UNKNOWN = 0.05


class OutcomeCodes(Section):
    """The file's own words for each outcome. They come before the ordinary ones."""

    died: list[str] = Field(default_factory=list)
    recovered: list[str] = Field(default_factory=list)
    # Not over yet.
    open: list[str] = Field(default_factory=list)
    # No longer followed, as after a transfer.
    lost: list[str] = Field(default_factory=list)

    @field_validator("*", mode="before")
    @classmethod
    def _one_or_many(cls, given: object) -> object:
        words = given if isinstance(given, list | tuple) else [given]
        return [str(word).lower() if isinstance(word, bool) else word for word in words]

    @model_validator(mode="after")
    def _one_meaning_each(self) -> "OutcomeCodes":
        meanings = self.meanings
        for outcome, words in self:
            if twice := [word for word in words if meanings[plain(word)] != outcome]:
                raise ValueError(f"{quoted(twice)} is given for two outcomes")
        return self

    @property
    def meanings(self) -> dict[str, str]:
        return {plain(word): outcome for outcome, words in self for word in words}


def is_unknown(word: str) -> bool:
    """The cell says only that nothing is known."""
    if plain(word) in MISSING:
        return True
    text = bare(word)
    return bool(_UNKNOWN.fullmatch(text)) and bool(text or not word.strip("-?./_ "))


@lru_cache(maxsize=4096)
def ordinary(role: str, word: str) -> str | None:
    """The word's meaning: "" if it says that nothing is known, and None if it is not known here."""
    if is_unknown(word):
        return ""
    if role == "outcome" and (when := _THEN_A_DATE.search(word)) and word[:1].isalpha():
        return ordinary(role, word[: when.start()])
    text = _GO_DATA.sub("", bare(re.sub(r"(?i)(?<=pcr) ?\+|\((e|a)\)", _spelt, word)))
    # A form's options are often numbered, as in "2 - Óbito".
    text = re.sub(r"^\d\d? (?=[a-z]{3})", "", text)
    for vocabulary in (_WORDS["outcome"], _WORDS[role]) if role == "died" else (_WORDS[role],):
        for meaning, words in vocabulary.items():
            if re.fullmatch(words, text):
                return meaning
    # "Discharged/cured" says one thing twice.
    parts = [part for part in re.split(r"[/(),;]| - ", word) if part.strip()]
    said = {ordinary(role, part) for part in parts} if len(parts) > 1 else set()
    return said.pop() if len(said) == 1 else None


def _spelt(mark: re.Match[str]) -> str:
    return " positive" if "+" in mark[0] else ""


def is_flag(word: str) -> bool:
    """Yes or no."""
    return any(re.fullmatch(words, bare(word)) for words in _WORDS["died"].values())


def is_yes(word: str) -> bool:
    return bool(re.fullmatch(_WORDS["died"][DIED], bare(word)))


def is_known(role: str, word: str) -> bool:
    """Whether the word has a meaning in a column of this role."""
    roles = (role, "classification") if role == "outcome" else (role,)
    return any(ordinary(name, word) is not None for name in roles)


def meanings(role: str, words: Iterable[str], options: TableOptions) -> dict[str, str | None]:
    """As `ordinary` for each of a column's words, after the table's `codes` and `missing`."""
    given: dict[str, str] = dict.fromkeys(map(plain, options.missing), "")
    for meaning, listed in options.codes.get("outcome" if role == "died" else role, {}).items():
        given |= dict.fromkeys(map(plain, listed), meaning)
    read = {word: given.get(plain(word), ordinary(role, word)) for word in words}
    if role == "outcome":
        # One column of status may hold a case's class until it has an outcome.
        classes = (w for w in read if read[w] is None and ordinary("classification", w))
        read |= {w: OPEN for w in classes if ordinary("classification", w) != DISCARDED}
    if role == "classification" and any(
        meaning == DISCARDED and ordinary("died", word) == OPEN for word, meaning in given.items()
    ):
        # Where no is not a case, yes is one, of no known class.
        read |= {word: "" for word in read if read[word] is None and is_yes(word)}
    if role == "sex" and is_m_female(read) and "m" not in given:
        read |= {word: "female" for word in read if bare(word) == "m"}
    return read


def is_m_female(words: Iterable[str]) -> bool:
    """Beside H and with no F, M is mujer or mulher."""
    found = set(map(bare, words))
    return {"h", "m"} <= found and "f" not in found


def check_given(options: TableOptions, found: ReadingLog) -> None:
    for role, given in options.codes.items():
        if role != "place" and (role not in MEANINGS or not set(given) <= set(MEANINGS[role])):
            known = "; ".join(f"{r}: {', '.join(words)}" for r, words in MEANINGS.items())
            raise found.fatal(
                f"tables.{found.table}.codes.{role} is not understood. Give a role, a meaning and "
                f"the file's words, as in {found.setting('codes.sex.male', '1')}. "
                f"There are {known}; place: any name."
            )


def discarded(cells: pd.Series, options: TableOptions) -> pd.Series:
    """The rows that turned out not to be cases."""
    read = meanings(str(cells.name), cells.unique(), options)
    return cells.isin([word for word, meaning in read.items() if meaning == DISCARDED])


def outcomes(cells: pd.Series, options: TableOptions, codes: OutcomeCodes) -> dict[str, str | None]:
    """Each word's outcome, or None."""
    read, given = meanings(str(cells.name), cells.unique(), options), codes.meanings
    return {w: given.get(plain(w)) or (OPEN if m == "" else m) for w, m in read.items()}


def grouped(read: Mapping[str, str | None]) -> dict[str, list[str]]:
    """The words of each meaning."""
    found = dict.fromkeys(filter(None, read.values()))
    return {meaning: [str(w) for w in read if read[w] == meaning] for meaning in found}


def decode(
    table: Table, cells: pd.Series, codes: OutcomeCodes, found: ReadingLog, strict: bool = True
) -> pd.Series:
    """Each row's outcome. Unknown words are open, unless `strict` and enough of them to matter."""
    read = outcomes(cells, table.options, codes)
    if unknown := [word for word, outcome in read.items() if outcome is None]:
        rows = cells.index[cells.isin(unknown)]
        deaths = cells.isin([word for word in read if read[word] == DIED]).sum()
        example = next(
            iter(discretion.sayable(unknown[:99], cells.value_counts().to_dict())), "WORD"
        )
        # Advice gets pasted, and the word that most cases have is seldom that for death.
        if (cells == example).mean() > 0.5:
            example = "WORD"
        title = table.options.columns.get(str(cells.name), str(cells.name))
        what = f"found {discretion.quote(cells, unknown, 8)}, which is no known outcome"
        cure = (
            f"Say what each means, as in --set 'outcome_codes.died=[\"{example}\"]', or likewise "
            "recovered, open (not over yet) or lost (no longer followed). If the outcomes are in "
            f"another column, name it with {found.setting('columns.outcome', 'NAME')}."
        )
        if strict and could_matter(len(rows), deaths):
            raise table.error(f"{what}. {cure}", rows, title)
        found.warn(f"{what}, so {len(rows):,} cases are taken as still open. {cure}", rows, title)
    words = grouped({_THEN_A_DATE.sub("", word): outcome for word, outcome in read.items()})
    parts = [
        f"{quoted([word or 'blank' for word in words[outcome]], 8)} as {outcome}"
        for outcome in (DIED, RECOVERED, OPEN, LOST)
        if outcome in words
    ]
    found.note(f"Outcomes are read: {'; '.join(parts) or 'none is known'}.")
    known = np.array([outcome or OPEN for outcome in read.values()], object)
    return pd.Series(known, list(read))[cells].set_axis(cells.index)


def could_matter(unknown: int, deaths: int) -> bool:
    return unknown > _MOST_UNKNOWN * deaths
