"""Every number of the `evidence` decoders that is a choice. docs/evidence.md has the equations.

Each comment gives the unit, if there is one, and ends with how the value was chosen:

    [tuned]   by search, on real recordings and simulated people (see docs/figures.md)
    [known]   from physiology, amplifiers or screens
    [design]  a decision on how the decoder should behave
    [cost]    to bound time or memory; more gained nothing

An ablation is `Evidence(setup, Parameters(transient_floor=math.inf))`.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The defaults are what `speller` runs."""

    # Tones
    # A stranger's signal-to-noise ratio at each of `tones.ORDERS`, over the fundamental's [tuned]
    order_strengths: tuple[float, ...] = (1.0, 0.5, 0.2, 0.1, 0.05, 0.08, 0.18, 0.18, 0.1)
    tone_band: tuple[float, float] = (5.0, 90.0)  # Hz in which overtones are followed [known]
    tone_spacing: float = 0.5  # Hz below which a trial cannot part two tones of a key [design]
    components: int = 14  # most spatial components; time grows with their cube [cost]

    # Whitening
    shared_span: float = 0.064  # s of past in the filter that all channels share [tuned]
    cross_span: float = 0.008  # s of past from which channels predict each other [tuned]
    cross_ridge: float = 20.0  # samples a channel that say that they do not [tuned]
    outlier_power: float = 3.0  # times the median power, above which EEG counts less [tuned]
    high_floor: float = 0.5  # share of the 25-45 Hz power that higher bands are given [tuned]

    # Noise
    periodogram_span: float = 1.0  # s; about a trial, so that it leaks as a trial does [design]
    smoothing: float = 0.5  # Hz of spectral smoothing at 10 Hz, in proportion above [tuned]
    early_smoothing: float = 6.0  # Hz s; more smoothing, divided by the seconds of EEG [tuned]
    spatial_ridge: float = 10.0  # periodograms a channel for "no spatial structure" [tuned]
    level_ridge: float = 2.0  # periodograms for "the whitened level is one" [tuned]
    artefact_power: float = 0.8  # of the usual power, above which a sample counts less [tuned]
    artefact_span: float = 0.1  # s over which that power is taken [tuned]
    rest_memory: float = 6.0  # s of EEG from between trials in the noise fit [tuned]
    noise_memory: float = 40.0  # s of the latest trials in the noise fit [cost]
    noise_renewal: float = 0.12  # share of new EEG at which the noise is fitted again [cost]
    early_noise: float = 0.6  # share by which noise fitted on very little EEG is raised [tuned]
    early_noise_span: float = 5.0  # s of EEG at which half of that is left [tuned]
    first_fit: float = 0.35  # s of EEG needed for the first noise fit [design]
    refit_interval: float = 2.0  # most s between noise fits before the first trial [cost]
    refit_in_flicker: float = 2.0  # s of fitted EEG above which no fit runs during flicker [cost]

    # Onset
    response_start: float = 0.1  # s from flicker onset to a stranger's response [known]
    response_rise: float = 0.2  # s that it takes to grow [tuned]
    rise_span: float = 1.2  # s of each trial from which these two are learned [design]
    transient_span: float = 0.5  # s from flicker onset in which the transient dies down [known]
    transient_floor: float = 1.5  # times the noise power; weaker parts are left alone [tuned]

    # Response
    length_scale: float = 6.0  # Hz of flicker over which the fundamental changes [tuned]
    basis_size: int = 8  # eigenfunctions of the kernel that are kept [cost]
    stranger_snr: float = 0.6  # of the fundamental, a second and a channel [tuned]
    pattern_exponent: float = 1.25  # above 1: smoother on the scalp than the background [tuned]
    pattern_ridge: float = 2.5  # observed patterns that a stranger's pattern is worth [tuned]
    strength_gain: float = 0.8  # 0-1: how far an order's expected strength follows data [tuned]
    pattern_sharing: float = 0.85  # 0-1: how far the orders share one pattern [tuned]
    trial_variance: float = 0.03  # between trials, as a share of the pattern [tuned]
    gain_variance: float = 0.07  # between trials, of the mean response's complex gain [tuned]
    delay_temper: float = 0.5  # on the delay's log likelihood, as orders differ in it [tuned]

    # Bayes factors
    spatial_rank: int = 4  # directions of the response's covariance that a step keeps [cost]
    temper: float = 0.95  # on log factors, as EEG is not Gaussian or steady [tuned]
    settling: float = 0.15  # s of response at which log factors count half [tuned]
    burst_share: float = 0.5  # of trials with no response that hold a burst of rhythm [tuned]
    lone_penalty: float = 3.0  # most log odds that missing overtones count against a key [tuned]
    alpha_band: tuple[float, float] = (10.2, 2.5)  # Hz: centre and half width [known]
    burst_limits: tuple[float, float] = (12.0, 60.0)  # log factors outside it and in it [tuned]

    # Stopping
    risk: float = 0.08  # accepted probability of error in a trial of 1 s or more [tuned]
    shortest_trial: float = 0.35  # s of flicker before which no trial stops [tuned]
    prior_floor: float = 0.02  # share of a language prior that is spread over all keys [design]
    absent_prior: float = 0.15  # probability that a first trial holds no response [tuned]
    absent_floor: float = 0.005  # the least to which that falls [tuned]
    absent_rate: float = 0.15  # the least weight that the latest trial has in it [tuned]

    # Learning
    recent_trials: int = 30  # whose EEG is kept, to be measured and labelled again [cost]
    forgetting: float = 0.995  # share of older trials' statistics left after a trial [design]
    longest_trial: float = 5.0  # s of a trial that are learned from [cost]
    rival_keys: int = 3  # for which a past trial is scored exactly as if left out [cost]
    silent_odds: float = 0.1  # that a past trial holds background alone [tuned]
    variance_levels: tuple[float, ...] = (1.0, 4.0, 16.0, 64.0)  # times the usual [design]
    level_exponent: float = 4.0  # the levels' prior falls with this power [tuned]
    level_sharing: float = 0.2  # weight of all orders' fit in each order's level [tuned]

    # Models
    model_prior: float = 0.8  # probability that a model fits, before it is tested [design]
    model_log_odds: float = 7.0  # at which that test ends [design]
    twins_log_odds: float = 25.0  # the same, against a model that alone can part twins [design]
    probation_trials: int = 20  # after which the test ends and the model stays [cost]
    model_openness: float = 0.1  # share of a stranger's pattern added to a model's [tuned]
    day_variance: float = 0.1  # of a response from day to day, as a share of its power [tuned]
    new_rig: float = 0.2  # probability that the delay has changed since training [design]
    model_reach: float = 1.0  # Hz beyond its own frequencies at which a model applies [design]
    training_batch: int = 8  # labelled trials between refits [cost]
    training_rounds: int = 3  # refits after the last batch [cost]

    # Waveforms
    waveform_span: float = 2.0  # s from flicker onset that a waveform covers [cost]
    waveform_smoothing: float = 3.5  # Hz over which its covariances are smoothed [tuned]
    waveform_ridge: float = 0.03  # share of the mean power added to its noise [tuned]
    waveform_floor: float = 1.2  # times the mean's noise; weaker directions are dropped [tuned]
    waveform_peak: float = 10.0  # times stronger that it is expected at its key's tones [tuned]
    waveform_gain: float = 3.0  # held-out log likelihood it must add to be kept [design]
    waveform_prior: float = 1.0  # log odds that waveforms still hold in a new run [design]
    waveform_log_odds: float = 7.0  # bound on those log odds [design]
    waveform_lift: float = 20.0  # most log odds they add for there being a response [tuned]
    agreement_floor: float = 0.05  # least agreement with the tones that a trial counts [tuned]
    agreement_hurdle: float = 0.5  # log agreement that a confident trial must reach [tuned]

    # Self-paced: background
    background_memory: float = 80.0  # s of EEG in the noise fit [cost]
    background_needed: float = 3.0  # s without which a response cannot be told from alpha [tuned]
    background_growth: float = 0.5  # share of new EEG at which it is fitted again [cost]
    background_interval: float = 15.0  # most s between those fits [cost]
    loudness_margin: float = 1.15  # times the median, above which a step counts less [tuned]
    level_variance: float = 0.01  # of a window's log noise level at any frequency [tuned]
    # Alpha and beta: centre and width in Hz, and the variance that each adds [tuned]
    rhythms: tuple[tuple[float, float, float], ...] = ((10.2, 2.0, 0.06), (18.0, 5.0, 0.01))
    mains_guard: float = 0.7  # Hz from the mains within which an overtone is unused [known]

    # Self-paced: selection
    shortest_look: int = 6  # steps; a jump between two keys can mimic a third for less [tuned]
    misfit_factor: float = 35.0  # log factor at which model error equals the noise [tuned]
    threshold_divisor: float = 12.0  # by which the bound on false selections is loose [tuned]
    early_threshold: float = 12.0  # log odds s: added, divided by the s of background [tuned]
    key_probability: float = 0.9  # that the best key needs, given that there is a look [design]
    look_prior_floor: float = 0.05  # share of a language prior spread over all keys [design]
    look_log_odds: float = 2.0  # at which a finished look is as likely false as true [tuned]

    # Self-paced: release
    held_amplitude: float = 0.8  # share of its amplitude that a look is expected to keep [tuned]
    release_threshold: float = 5.2  # log likelihood for "looked away" that frees a key [tuned]
    blink: float = 0.3  # s without a response that never end a look [known]
    held_margin: float = 1.15  # on the held key's factor, against its neighbours' [tuned]
    gaze_shift: float = 0.16  # s in which one response gives way to the next [known]
    template_snr: float = 80.0  # a look is matched to its latest stretch with this ratio [tuned]
    template_span: float = 1.2  # least s in that stretch [tuned]
    template_floor: float = 1.3  # times the noise that a tone must exceed to be in it [tuned]

    # Self-paced: learning
    look_snr: float = 3.5  # a stranger's fundamental, a second, over all channels [tuned]
    look_exponent: float = 0.7  # on `order_strengths`; under 1, as people differ [tuned]
    recent_looks: int = 40  # from which the covariance is learned [cost]
    look_ridge: float = 2.0  # looks that a stranger's covariance is worth [tuned]
    look_length_scale: float = 4.0  # Hz over which a look teaches other keys [tuned]
    look_sharing: float = 0.3  # how much it teaches the farthest [tuned]
    look_rounds: int = 2  # of expectation-maximisation after each look [cost]
    look_forgetting: float = 0.99  # share of the statistics left after a look [design]
    look_openness: float = 0.3  # share of a stranger's response added to a model's [tuned]
    look_variance: float = 0.2  # share of a response's power that varies in a look [tuned]
    locked_log_odds: tuple[float, float] = (-8.0, 1.5)  # bounds, that the phase holds [tuned]


DEFAULTS = Parameters()
