"""The words of plant records in English, Portuguese, Spanish and French, in lower case without accents.

Many headers run their words together, as `val_vazaodefluente` does, so long words need no boundaries.
"""

import re


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns))


def _whole(words: str) -> str:
    return rf"\b(?:{'|'.join(words.split())})\b"


FLOW = _any_of(r"flow|discharge|release|vaz(ao|oes)|caudal|descarga|gasto|\bdebits?\b", _whole("q dis"))
_DOWNSTREAM = r"jusante|down ?stream|aguas? abajo|\baval\b"
_POWER = r"power|generat|" + _whole("gen pwr ph hydro")

# The first to match wins, so 'tailwater level' is not a lake level, nor 'spillway release' the whole release.
QUANTITIES = {
    "tailwater": _any_of(r"tail ?(wat|race)|\btail\b|\btwl?\b|canal de fuga|afterbay", _DOWNSTREAM),
    "head": _any_of(r"\bhead\b(?! ?(water|pond))|\bqueda|\bsalto (bruto|neto)|\bcaida\b|\bchute\b"),
    "spill": _any_of(r"spill|vertid|vertiment|vertedo|vertimient|aliviad|devers|evacuateur|surplus"),
    "turbine_flow": _any_of(
        r"turbin(?!e? (power|output))|penstock|\bunits? (q\b|flow|discharge|release)",
        rf"(?:{_POWER}).*(?:flow|discharge|release)|(?:flow|discharge|release|\bdis\b).*(?:{_POWER})",
    ),
    "inflow": _any_of(
        r"in ?flow|flow (res )?in\b|aff?luen|\bentra(da|nt)|aport(e|ac)|\bapports?\b|ingreso|\bq ?in\b"
    ),
    "outflow": _any_of(
        r"out ?flow|flow (res )?out\b|release|[de]e?fluen|total (discharge|flow|q\b)|\bq ?tot",
        r"(discharge|flow|debit|vazao|caudal) total",
        r"\bsa(l)?idas?\b|saliente|desembals|erogad|egreso|extraccion|descargad|liberad|sortant|\bsorties?\b",
        r"restitu|\blach(ure|e|er)s?\b|\bq ?out\b",
    ),
    "pan_evaporation": _any_of(r"\bpan\b.*evap|evap.*\b(pan|tanque|bac)\b"),
    "evaporation": _any_of(r"evap(?!otrans)"),
    "precipitation": _any_of(r"precip|\brain|chuva|lluvia|pluie|pluvio", _whole("prcp ppt")),
    "elevation": _any_of(
        r"\belev|forebay|level|head ?(water|pond)|nivel|niveau|ga(u)?ge height",
        _whole("ele pool cota cote stage wl hw lvl"),
    ),
    "storage": _any_of(
        r"\bstor|storage|volum|\bcontents?\b|armazena|almacena|embalsad|\bstock|remplissage|llenado",
        _whole("vol reserva reserve"),
    ),
    "energy": _any_of(r"energ|generat|geracao|generacion|produ(ction|cao|ccion)"),
    "power": _any_of(r"power|generat|geracao|generacion|potencia|puissance"),
    "temperature": _any_of(r"\btemp(erature?a?)?\b"),
    "area": _any_of(_whole("area superficie surface")),
    "flow": FLOW,
}
# These name a quantity only beside a unit that suits it: 'Generation (cfs)' is water through the turbines.
BESIDE_A_UNIT = {
    "turbine_flow": _any_of(_POWER),
    "outflow": _any_of(_DOWNSTREAM, _whole("out")),
    "inflow": _any_of(r"natura(l|is)|naturel|unregulated", _whole("in")),
    "elevation": _any_of(r"montante|\bamont\b|upstream|aguas? arriba|altura|hauteur|height"),
    "storage": _any_of(r"\bagua\b|\bwater\b|reservoir|\blake\b|\bfull\b|capaci"),
    "energy": _any_of(""),
    "power": _any_of(""),
}

NOT_A_READING = {
    "another year's": _any_of(
        r"(last|prev\w*|prior) (year|yr|week|month|day)|(year|week) ago|yesterday|anterior|pas(s)?ado",
        r"precedent|dernier|\bjan ?1\b|\b1 ?jan\b|\bly\b|\bprev(ious)?\b",
    ),
    "a total to date": _any_of(
        r"\b[ymw]y?td\b|to date|\bsince\b|\bdesde\b|\bdepuis\b|\b(no|del|en el) ano\b"
    ),
    "a forecast or a target": _any_of(
        r"fcst|forecast|predict|previs|pronost|\bprevu|project|simulat|schedul|program|target|objetivo",
        _whole("rule guide meta"),
    ),
    "a statistic": _any_of(
        r"historic|long term|percentile|median|\bof (average|avg|normal)|\d+ (years?|yrs?|anos|ans)\b",
        _whole(r"max\w* min minim\w+ peak highest lowest normale? mlt record std"),
    ),
    "a change": _any_of(r"change|delta|differen|diferen|variac|variation", _whole("diff chg var")),
    "a note on another column": _any_of(
        _whole(
            r"flags? qc qa quality qualifier qualidade calidad qualite status code cd symbol sym index grade id"
        )
    ),
    "another quantity": _any_of(
        r"station (service|use)|\bbank\b|\bsnow|\bprice|\bcost|demand|consum|pump|bombe|pompage|\bloss|drainage",
        r"catchment|dissolved|\bgas\b|(water|agua|eau) temp|temp.* (water|agua|eau)|\bdead\b|\bmorto|\bmuerto",
        r"\bspace\b|\bempty\b|solar|\bwind\b|reactive|auxiliar",
    ),
}
CAPACITY = _any_of(
    r"capaci|\bfull\b|installed|instalad|\blimit|\bcrest\b|\btop of", _whole("frl mwl fsl namo mddl")
)
RUNNING = _any_of(r"ac?cumul|cumul|register|\bmeter\b|totali[sz]|\bacc?um\b|\bcum\b")

TOTAL = _any_of(r"total|\btot\b")
PART = _any_of(
    r"\b(units?|gates?|u|g|ug|grupo|groupe|unidade?|turbin[ea]|generator|bay|comporta|compuerta|vanne) ?\d",
    r"canal|outlet|bypass|irriga|\briego|sluice|ecolog|environ|\bfish|\block\b|tunnel|tunel|diver[st]|\bother|outra|\botr[oa]",
    r"supply|abastec|\bfondo\b|\bfundo\b|seepage|leak",
)
SECOND_BEST = _any_of(
    r"natura(l|is)|naturel|unreg|increment|\blocal\b|lateral|usable|useful|\blive\b|\bactive\b|\butile?\b|estimat",
    r"\bstage\b|ga(u)?ge height|\braw\b",
)
MEAN = _any_of(_whole("average avg ave mean media medio promedio moyen moyenne"))
LAKE = _any_of(r"reserv|forebay|montante|embalse|retenue", _whole("lake res pool amont lago lac"))
PLANT = _any_of(
    r"generating|power ?(plant|station|house)|barrage|represa", _whole("dam gs usina uhe presa centrale?")
)

# Headers of the columns of a long table.
VALUE_HEADER = _any_of(_whole("values? val result valor valeur resultat reading obs amount medicao data"))
PARAMETER_HEADER = _any_of(
    r"param|variab|variav|sensor|element|measure|grandeza|grandeur|magnitud|metric|series|\btag"
)
PLANT_HEADER = _any_of(
    r"station|\bsite|reserv|\bplant|location|facility|project|represa|usina|embalse|presa\b|estac|barrage|ouvrage",
    r"\bcentrale?\b|\bdam\b|\blake\b|\bacude|\bposto",
)
NAME_HEADER = _any_of(_whole("name nome nombre nom"))
CODE_HEADER = _any_of(_whole("id code codigo cod no number num numero param"))
QUALIFIER_HEADER = _any_of(
    r"duration|step|interval|aggreg|statist|\btype\b|\btipo\b|scenario|version|consist|param"
)
UNIT_KEY = _any_of(_whole(r"units? unidades? unidad unites?"))

# Words of a header or of a file's name that do not tell one plant from another.
FILLER = _any_of(
    _whole(
        "daily hourly monthly weekly diari[oa]s? horari[oa]s? mensa?u?al journaliere?s? mensuel(le)?s? horaires?"
    ),
    _whole(
        "data dados datos donnees export exports report series timeseries ts records? historic(al|o)? history"
    ),
    _whole("res reservoir reservatorio lake dam water agua eau of de do da del du la le the at and in out"),
    _whole("total net gross current actual atual observed computed midnight end day surface value values"),
    _whole(
        "conservation flood present effective start initial inicial final bruto brut sensor gauge gage primary backup"
    ),
    MEAN.pattern,
)

# Reclamation's Hydromet names a column by its site and one of these codes. Only `af` spells its unit.
HYDROMET = re.compile(r"(?i)([a-z]{3,5})[ _](af|fb|qd|qu)")
HYDROMET_CODES = {"af": "storage af", "fb": "forebay", "qd": "release", "qu": "unregulated inflow"}
