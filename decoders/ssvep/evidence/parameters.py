"""Every number of the `evidence` decoders that is a choice. docs/evidence.md has the equations.

Each comment gives the unit, if there is one, and ends with how the value was chosen:

    [tuned]   by search, on real recordings and simulated people (see docs/figures.md)
    [known]   from physiology, amplifiers or screens
    [design]  a decision on how the decoder should behave
    [cost]    to bound time or memory; more gained nothing

An ablation is `Evidence(setup, Parameters(patch_share=0))`.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The defaults are what `speller` runs."""

    # Tones
    # A stranger's signal-to-noise ratio at each of `tones.ORDERS`, over the fundamental's [tuned]
    order_strengths: tuple[float, ...] = (1.0, 0.5, 0.2, 0.1, 0.05, 0.15, 0.22, 0.22, 0.1)
    tone_band: tuple[float, float] = (5.0, 90.0)  # Hz in which overtones are followed [known]
    tone_spacing: float = 0.5  # Hz below which a trial cannot part two tones of a key [design]
    mains_guard: float = 0.7  # Hz from 50 or 60 Hz within which an overtone is unused [known]
    clock_scale: float = 0.003  # usual relative error of the screen's clock [known]

    # Channels
    components: int = 14  # most spatial components; time grows with their cube [cost]
    flat_span: float = 0.11  # s without a change after which a channel is flat [known]
    loose_power: float = 25.0  # times its usual power at which a channel is loose [design]
    recovery_span: float = 5.0  # s of signal after which a flat channel is used again [design]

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
    spatial_ridge: float = 20.0  # periodograms a channel for "no spatial structure" [tuned]
    level_ridge: float = 2.0  # periodograms for "the whitened level is one" [tuned]
    artefact_power: float = 1.1  # of the usual power, above which a sample counts less [tuned]
    artefact_span: float = 0.1  # s over which that power is taken [tuned]
    rest_memory: float = 6.0  # s of EEG from between trials in the noise fit [tuned]
    noise_memory: float = 30.0  # s of the latest trials in the noise fit [cost]
    noise_renewal: float = 0.12  # share of new EEG at which the noise is fitted again [cost]
    first_fit: float = 0.35  # s of EEG needed for the first noise fit [design]
    refit_interval: float = 2.0  # most s between noise fits before the first trial [cost]
    refit_in_flicker: float = 2.0  # s of fitted EEG above which no fit runs during flicker [cost]
    line_span: float = 1.3  # s from which a first trial's response is kept out of the fit [tuned]

    # Rhythms; a tail of 1 is that of Gaussian noise
    usual_tail: float = 1.2  # of the first two harmonics [tuned]
    overtone_tail: float = 2.0  # of the other tones [tuned]
    rhythm_band: tuple[float, float] = (5.0, 12.0)  # Hz in which anyone may have bursts [known]
    band_tail: float = 1.0  # added in that band [tuned]
    peak_gain: float = 3.0  # added for each unit of log power in a spectral peak [tuned]
    peak_limit: float = 2.0  # most log power that counts [tuned]
    harmonic_share: float = 0.7  # of that, added at twice the peak's frequency [tuned]
    burst_span: float = 2.0  # s in each piece over which power is seen to vary [design]
    burst_floor: float = 1.1  # variance of that power, over Gaussian, that is no burst [tuned]
    burst_gain: float = 1.5  # added for each unit beyond it [tuned]
    burst_knee: float = 0.5  # log factor of a tone from which the discount begins [tuned]
    ceiling: float = 1.2  # log odds of a look from a fundamental alone, at tail + 1 [tuned]
    lone_margin: float = 1.0  # log factor by which one overtone may top all other tones [tuned]
    key_discount: float = 0.2  # least share of the discount in the choice of a key [tuned]
    locked_discount: float = 0.4  # least share in detection, once phase locking is proved [tuned]
    locked_proof: float = 0.997  # probability of the phase-locked account that proves it [tuned]
    rhythm_width: float = 0.65  # Hz to either side that one rhythm may wander [known]
    novelty_trials: float = 2.0  # learned trials after which those shares have halved [tuned]
    early_penalty: float = 3.0  # log odds s against a look, over the s of background [tuned]

    # Onset
    response_start: float = 0.08  # s from flicker onset to a stranger's response [known]
    response_rises: tuple[float, float] = (0.5, 0.2)  # s: fundamental, overtones [tuned]
    rise_span: float = 1.2  # s of each trial from which these two are learned [design]

    # Response
    length_scale: float = 6.0  # Hz of flicker over which the fundamental changes [tuned]
    basis_size: int = 8  # eigenfunctions of the kernel that are kept [cost]
    stranger_snr: float = 4.8  # of the fundamental, a second, over all channels [tuned]
    pattern_exponent: float = 1.25  # above 1: smoother on the scalp than the background [tuned]
    patch_width: float = 5.5  # cm: standard deviation of the patch over visual cortex [tuned]
    patch_share: float = 0.5  # of a stranger's response that is in that patch [tuned]
    pattern_ridge: float = 2.5  # observed patterns that a stranger's pattern is worth [tuned]
    strength_gain: float = 0.8  # 0-1: how far an order's expected strength follows data [tuned]
    pattern_sharing: float = 0.85  # 0-1: how far the orders share one pattern [tuned]
    trial_variance: float = 0.03  # between trials, as a share of the pattern [tuned]
    gain_variance: float = 0.07  # between trials, of the mean response's complex gain [tuned]
    delay_temper: float = 0.5  # on the delay's log likelihood, as orders differ in it [tuned]

    # The phase-free account
    free_snr: float = 3.5  # a stranger's fundamental, a second, over all channels [tuned]
    free_exponent: float = 0.7  # on `order_strengths`; under 1, as people differ [tuned]
    free_ridge: float = 2.0  # trials that a stranger's covariance is worth [tuned]
    free_length_scale: float = 4.0  # Hz over which a trial teaches other keys [tuned]
    free_sharing: float = 0.3  # how much it teaches the farthest [tuned]
    free_rounds: int = 2  # of expectation-maximisation after each trial [cost]
    free_openness: float = 0.3  # share of a stranger's covariance added to a model's [tuned]
    locked_prior: float = 2.5  # log odds that trials are locked to their onsets [tuned]
    locked_bounds: tuple[float, float] = (-6.0, 8.0)  # within which those stay [design]
    lead_limit: float = 4.0  # most that one trial can lower them [design]
    switch_odds: float = -1.0  # below them, trials are read by the phase-free account [design]
    account_floor: float = 0.01  # probability below which an account is not scored [cost]

    # Bayes factors
    spatial_rank: int = 6  # directions of the response's covariance that a step keeps [cost]
    temper: float = 0.9  # on log factors, as EEG is not Gaussian or steady [tuned]
    settling: float = 0.08  # s of response at which log factors count half [tuned]

    # Stopping
    risk: float = 0.08  # accepted probability of error in a trial of 1 s or more [tuned]
    shortest_trial: float = 0.35  # s of flicker before which no trial stops [tuned]
    repeat_memory: int = 4  # trials within which a key chosen twice may be a mistake [design]
    repeat_trial: float = 1.5  # s of flicker that tell such a key from its neighbours [design]
    prior_floor: float = 0.02  # share of a language prior that is spread over all keys [design]
    absent_prior: float = 0.3  # probability that a first trial holds no response [tuned]
    absent_floor: float = 0.03  # the least to which that falls [tuned]
    absent_rate: float = 0.3  # the least weight that the latest trial has in it [tuned]
    clear_look: float = 0.75  # probability of a look from which a trial is clear [design]
    clear_key: float = 0.5  # and that its best key needs, given a look [design]

    # Learning
    recent_trials: int = 30  # whose EEG is kept, to be measured and labelled again [cost]
    forgetting: float = 0.995  # share of older trials' statistics left after a trial [design]
    longest_trial: float = 5.0  # s of a trial that are learned from [cost]
    silent_odds: float = 0.005  # that a past trial holds background alone [tuned]
    audit_log_odds: float = 4.0  # by which frequency alone proves or overrules labels [design]
    early_rounds: int = 3  # of fitting the prior, in each of the first refits [tuned]
    confirmation: float = 2.0  # log likelihood by which unclear trials must prove right [tuned]
    provisional_trials: int = 5  # clear ones in a row, after which they are forgotten [cost]

    # Models
    model_prior: float = 0.8  # probability that a model fits, before it is tested [design]
    same_sitting_prior: float = 0.95  # the same, if the background is still the model's [tuned]
    same_sitting_absent: float = 0.1  # `absent_prior` in that case [design]
    same_background: float = 0.2  # divergence, a component, up to which it is [design]
    rival_locked_prior: float = -1.0  # `locked_prior` of the learner that doubts it [design]
    model_temper: float = 1.1  # on `temper`, as a model starts from no guesses [tuned]
    model_trials: float = 20.0  # that a model counts for in `novelty_trials` [design]
    model_clock_scale: float = 0.0003  # `clock_scale` about a model's own error [design]
    model_log_odds: float = 7.0  # at which that test ends [design]
    twins_log_odds: float = 25.0  # the same, against a model that alone can part twins [design]
    probation_trials: int = 20  # after which the test ends and the model stays [cost]
    model_openness: float = 0.1  # share of a stranger's pattern added to a model's [tuned]
    day_variance: float = 0.05  # of a response from day to day, as a share of its power [tuned]
    new_rig: float = 0.2  # probability that the delay has changed since training [design]
    model_reach: float = 1.0  # Hz beyond its own frequencies at which a model applies [design]
    training_batch: int = 8  # labelled trials between refits [cost]
    training_span: float = 2.0  # s of a labelled trial that are learned from [tuned]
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
    upset_weight: float = 0.3  # mean weight of steps below which the noise is refitted [design]
    open_end: float = 3.0  # s of the newest EEG in which no rhythms are sought [design]
    search_gain: float = 1.6  # on each tail's excess over 1, as every onset is tried [tuned]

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
    recent_looks: int = 40  # from which the covariance is learned [cost]
    look_forgetting: float = 0.99  # share of the statistics left after a look [design]
    look_variance: float = 0.2  # share of a response's power that varies in a look [tuned]
    look_locked_bounds: tuple[float, float] = (-8.0, 1.5)  # bounds, that the phase holds [tuned]


DEFAULTS = Parameters()
