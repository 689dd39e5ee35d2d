"""The works that a methods paragraph may cite, under the names by which it cites them."""

_TBME = "IEEE Transactions on Biomedical Engineering"

REFERENCES = {
    "Chen et al. 2015a": "Chen X, Wang Y, Gao S, Jung TP, Gao X (2015a). Filter bank canonical "
    "correlation analysis for implementing a high-speed SSVEP-based brain-computer interface. "
    "Journal of Neural Engineering 12, 046008.",
    "Chen et al. 2015b": "Chen X, Wang Y, Nakanishi M, Gao X, Jung TP, Gao S (2015b). High-speed "
    "spelling with a noninvasive brain-computer interface. PNAS 112, E6058-E6067.",
    "Friman et al. 2007": "Friman O, Volosyak I, Gr\u00e4ser A (2007). Multiple channel detection "
    f"of steady-state visual evoked potentials for brain-computer interfaces. {_TBME} 54, 742-750.",
    "He and Wu 2020": "He H, Wu D (2020). Transfer learning for brain-computer interfaces: a "
    f"Euclidean space data alignment approach. {_TBME} 67, 399-410.",
    "Holm 1979": "Holm S (1979). A simple sequentially rejective multiple test procedure. "
    "Scandinavian Journal of Statistics 6, 65-70.",
    "Kothe et al. 2025": "Kothe C et al. (2025). The lab streaming layer for synchronized "
    "multimodal recording. Imaging Neuroscience 3, IMAG.a.136.",
    "Lin et al. 2007": "Lin Z, Zhang C, Wu W, Gao X (2007). Frequency recognition based on "
    f"canonical correlation analysis for SSVEP-based BCIs. {_TBME} 54, 1172-1176.",
    "Liu et al. 2021": "Liu B et al. (2021). Improving the performance of individually calibrated "
    "SSVEP-BCI by task-discriminant component analysis. IEEE Transactions on Neural Systems and "
    "Rehabilitation Engineering 29, 1998-2007.",
    "Nakanishi et al. 2018": "Nakanishi M et al. (2018). Enhancing detection of SSVEPs for a "
    f"high-speed brain speller using task-related component analysis. {_TBME} 65, 104-112.",
    "Peirce et al. 2019": "Peirce J et al. (2019). PsychoPy2: experiments in behavior made easy. "
    "Behavior Research Methods 51, 195-203.",
    "Soukoreff and MacKenzie 2003": "Soukoreff RW, MacKenzie IS (2003). Metrics for text entry "
    "research: an evaluation of MSD and KSPC, and a new unified error metric. CHI 2003, 113-120.",
    "Wolpaw et al. 2002": "Wolpaw JR, Birbaumer N, McFarland DJ, Pfurtscheller G, Vaughan TM "
    "(2002). Brain-computer interfaces for communication and control. Clinical Neurophysiology "
    "113, 767-791.",
    "Wong et al. 2022": "Wong CM et al. (2022). Online adaptation boosts SSVEP-based BCI "
    f"performance. {_TBME} 69, 2018-2028.",
    "Zhang et al. 2014": "Zhang Y, Xu P, Cheng K, Yao D (2014). Multivariate synchronization index "
    "for frequency recognition of SSVEP-based brain-computer interface. Journal of Neuroscience "
    "Methods 221, 32-40.",
}

_FINALIST = "a reconstruction of a finalist of the World Robot Contest"

# What each built-in decoder is, in a paper's words.
DECODERS = {
    "evidence": "speller's adaptive Bayesian decoder",
    "cca": "canonical correlation analysis; Lin et al. 2007",
    "fbcca": "filter-bank canonical correlation analysis; Chen et al. 2015a",
    "fbcca-k": "filter-bank canonical correlation analysis, after Chen et al. 2015a",
    "mec": "minimum energy combination; Friman et al. 2007",
    "msi": "multivariate synchronisation index; Zhang et al. 2014",
    "oacca": "online adaptive canonical correlation analysis; Wong et al. 2022",
    "ecca": "extended canonical correlation analysis, after Chen et al. 2015b",
    "m-ecca": "extended canonical correlation analysis; Chen et al. 2015b",
    "trca": "task-related component analysis; Nakanishi et al. 2018",
    "etrca": "ensemble task-related component analysis; Nakanishi et al. 2018",
    "tdca": "task-discriminant component analysis; Liu et al. 2021",
    "erp": "speller's adaptive matched filter, with the alignment of He and Wu 2020",
    "hdca": "hierarchical discriminant component analysis",
    "swfp": "spatially weighted Fisher discriminant with principal component analysis",
    **{f"wrc21-{team}": f"{_FINALIST} 2021" for team in "hmclb"},
    **{f"wrc22-{team}": f"{_FINALIST} 2022" for team in "hxudn"},
    **{f"rsvp-{team}": f"{_FINALIST} 2021" for team in "hpbxm"},
}
