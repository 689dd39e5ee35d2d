"""The habits of the programs through which real amplifiers publish, for a `MockAmplifier`."""

from dataclasses import replace

from tests.support.amplifiers import CLASSIC, NUMBER, Channel, Habits, eeg

CAP_32 = tuple(
    """Fp1 Fz F3 F7 FT9 FC5 FC1 C3 T7 TP9 CP5 CP1 Pz P3 P7 O1 Oz O2 P4 P8 TP10 CP6 CP2 Cz C4 T8 FT10
    FC6 FC2 F4 F8 Fp2""".split()  # noqa: SIM905
)
CAP_64 = CAP_32 + tuple(
    """AF7 AF3 F1 F5 FT7 FC3 C1 C5 TP7 CP3 P1 P5 PO7 PO5 PO3 POz PO4 PO6 PO8 P6 P2 CP4 TP8 C6 C2 FC4
    FT8 F6 AF8 AF4 F2 FCz""".split()  # noqa: SIM905
)
EPOC = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
BARE_NUMBER = Channel(carries="number")


def _numbered(count, first=1, prefix=""):
    return tuple(f"{prefix}{n}" for n in range(first, first + count))


_OPENBCI = Habits(
    name="obci_eeg1",
    source_id="openbcigui",
    channels=(Channel(),) * 8 + (BARE_NUMBER,),
    offset=150000,
    burst=10,
    stamps="chunk",
    drift=0.002,
    decoded=_numbered(8),
)
_POSTERIOR_32 = ("Pz", "P3", "P7", "O1", "Oz", "O2", "P4", "P8")
_SOCKETS = _numbered(32, prefix="A") + _numbered(32, prefix="B")

CONNECTORS = {
    "openbci-cyton": _OPENBCI,
    "openbci-daisy": replace(
        _OPENBCI, rate=125, channels=(Channel(),) * 16 + (BARE_NUMBER,), decoded=_numbered(16)
    ),
    "openbci-ganglion": replace(
        _OPENBCI, rate=200, channels=(Channel(),) * 4 + (BARE_NUMBER,), decoded=_numbered(4)
    ),
    "brainflow": Habits(
        name="Cyton_EXG",
        type="EXG",
        format="double64",
        channels=(*eeg(("Fp1", "Cz", "PO3", "PO4", "O1", "O2"), "EXG"), NUMBER),
        offset=40000,
        stamps="chunk",
        lag=0.01,
        siblings=(("Cyton_AUX", "AUX"),),
        decoded=("PO3", "PO4", "O1", "O2"),
    ),
    "muse": Habits(
        name="Muse",
        rate=256,
        channels=(*eeg(("TP9", "AF7", "AF8", "TP10", "Right AUX")), NUMBER),
        unit="microvolts",
        burst=12,
        clock="Unix",
        siblings=(("Muse", "PPG"), ("Muse", "ACC")),
        decoded=("TP9", "AF7", "AF8", "TP10"),
    ),
    "unicorn-combined": Habits(
        name="UN-2021.05.36",
        type="Data",
        channels=(Channel(),) * 14 + (Channel(carries=93), BARE_NUMBER, Channel(carries=1)),
        offset=200000,
        burst=8,
        stamps="sample",
        decoded=_numbered(8),
    ),
    "unicorn-split": Habits(
        name="Unicorn_EEG",
        channels=(Channel(),) * 8 + (BARE_NUMBER,),
        offset=200000,
        burst=8,
        stamps="sample",
        siblings=tuple((f"Unicorn_{kind}", kind) for kind in ("ACC", "GYR", "CNT", "BAT", "VALID")),
        decoded=_numbered(8),
    ),
    "liveamp": Habits(
        name="LiveAmpSN-054203-0077",
        rate=500,
        channels=(
            *eeg(_numbered(16)),
            *eeg(("ACC_X", "ACC_Y", "ACC_Z"), "ACC"),
            NUMBER,
            Channel("DeviceTrigger", "Markers", -1),
        ),
        unit="microvolts",
        burst=10,
        stamps="chunk",
        decoded=_numbered(16),
    ),
    "actichamp": Habits(
        name="actiCHamp-17010768",
        rate=5000,
        channels=(*eeg(CAP_32), Channel("AUX_1", "AUX"), Channel("Markers", "Markers", 0), NUMBER),
        unit="microvolts",
        offset=20000,
        burst=100,
        stamps="chunk",
        drift=-0.0001,
        decoded=_POSTERIOR_32,
    ),
    "eego-2019": Habits(
        name="eegoSports 000123",
        rate=512,
        channels=(*eeg(_numbered(32, 0, "Ch")), NUMBER),
        unit="microvolts",
        scale=1e-6,
        offset=10000,
        burst=16,
        stamps="chunk",
        decoded=_numbered(32, 0, "Ch"),
    ),
    "eego-fcbg": Habits(
        name="eegoSports 000650",
        rate=1024,
        format="double64",
        channels=(*eeg(CAP_64), Channel("AUX1", "AUX"), NUMBER, Channel("TRIGGER", "Markers", 0)),
        unit="uV",
        burst=32,
        stamps="chunk",
        decoded=("Pz", "O1", "Oz", "O2", "PO5", "PO3", "POz", "PO4", "PO6"),
    ),
    "biosemi": Habits(
        name="BioSemi",
        rate=2048,
        channels=(
            Channel("Trig1", "Trigger", 9437184),
            *eeg(_SOCKETS),
            *eeg(_numbered(8, prefix="EX"), "EXG"),
            NUMBER,
        ),
        unit="microvolts",
        offset=25000,
        burst=64,
        stamps="chunk",
        lag=0.008,
        decoded=_SOCKETS,
    ),
    "neuracle": Habits(
        name="Neuracle",
        rate=1000,
        channels=(*eeg([label.upper() for label in CLASSIC], ""), NUMBER),
        burst=40,
        stamps="chunk",
        siblings=(("Neuracle", "SpO2"),),
        decoded=tuple(label.upper() for label in CLASSIC),
    ),
    "emotiv": Habits(
        name="EmotivDataStream-EEG",
        rate=128,
        format="double64",
        channels=(
            Channel("Timestamp", "EEG", "unix"),
            Channel("Counter", "EEG", "number"),
            Channel("Interpolate", "EEG", 0),
            *eeg(EPOC),
            Channel("HardwareMarker", "EEG", 0),
            Channel("Markers", "EEG", 0),
        ),
        offset=4200,
        burst=4,
        stamps="sample",
        decoded=("P7", "O1", "O2", "P8"),
    ),
    "gusbamp": Habits(
        name="g.USBamp",
        rate=1200,
        channels=(*eeg(("Cz", "PO7", "POz", "PO8", "O1", "Oz", "O2")), NUMBER),
        unit="microvolts",
        burst=32,
        stamps="chunk",
        decoded=("PO7", "POz", "PO8", "O1", "Oz", "O2"),
    ),
}
