"""Which of the project's own packages gives which name, to say what to install."""

_NAMES = {
    "distill-small-codes": {
        "code": "five-qubit steane shor iceberg repetition gottesman short-hamming small-cap cap"
    },
    "distill-toric": {"code": "toric surface"},
    "distill-bb": {"code": "bb bb72 bb90 bb108 bb144 bb288"},
    "distill-qldpc": {"code": "hgp lifted-product quantum-hamming golay qldpc"},
    "distill-ml": {"decoder": "ml"},
    "distill-mwpm": {"decoder": "mwpm"},
    "distill-bposd": {"decoder": "bposd bp4"},
    "distill-sinter": {"decoder": "sinter"},
    "distill-ghz": {"state": "ghz bell"},
    "distill-css": {"state": "css zero plus"},
    "distill-stabilizer": {"state": "line ring cluster graph circuit random"},
    "distill-network": {
        "noise": "biased dephasing bitflip idle teleport rates erasure fiber",
        "topology": "chain tree repeater network",
        "decoder": "detect limit",
    },
    "distill-purify": {"protocol": "purify bbpssw dejmps recurrence bare"},
    "distill-circuit": {"hardware": "circuit"},
    "distill-rare": {"method": "anneal"},
    "distill-xlsx": {"format": "xlsx"},
    "distill-plot": {"command": "plot"},
    "distill-design": {"command": "design"},
    "distill-dask": {"executor": "dask"},
}

PACKAGES = {
    (kind, name): package
    for package, kinds in _NAMES.items()
    for kind, names in kinds.items()
    for name in names.split()
}
